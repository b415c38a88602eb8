"""How much of a BSP's prequalified MW its bids take up."""

from collections import defaultdict
from collections.abc import Iterable
from decimal import Decimal
from typing import Protocol

from marketportal.participants.prequalification import Place

Cell = tuple[Place, int]  # and a period


class Claim(Protocol):
    """A bid, as far as it takes up prequalified MW."""

    @property
    def place(self) -> Place: ...
    @property
    def periods(self) -> range: ...
    @property
    def mw(self) -> Decimal: ...
    @property
    def exclusive(self) -> str | None: ...


def cells_of(offer: Claim) -> list[Cell]:
    return [(place, period) for place in offer.place.enclosing() for period in offer.periods]


class Load:
    """MW bid per place and period. An exclusive group counts with its largest bid."""

    def __init__(self, offers: Iterable[Claim]) -> None:
        self.mw: dict[Cell, Decimal] = defaultdict(Decimal)
        self._groups: dict[tuple[Cell, str], list[Decimal]] = defaultdict(lambda: [Decimal(0)])
        for offer in offers:
            volume, group = offer.mw, offer.exclusive
            for cell in cells_of(offer):
                if group:
                    self._groups[cell, group].append(volume)
                else:
                    self.mw[cell] += volume
        for (cell, _), volumes in self._groups.items():
            self.mw[cell] += max(volumes)

    def remove(self, offer: Claim) -> None:
        volume, group = offer.mw, offer.exclusive
        for cell in cells_of(offer):
            if group:
                others = self._groups[cell, group]
                others.remove(volume)
                self.mw[cell] -= max(Decimal(0), volume - max(others))
            else:
                self.mw[cell] -= volume
