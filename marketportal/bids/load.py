"""How much of a BSP's prequalified MW its bids take up."""

from collections import defaultdict
from collections.abc import Iterable
from decimal import Decimal

from marketportal.bids.offers import Offer
from marketportal.participants.prequalification import Place

Cell = tuple[Place, int]  # and a period


def cells_of(offer: Offer) -> list[Cell]:
    return [(place, period) for place in offer.place.enclosing() for period in offer.terms.periods]


class Load:
    """MW bid per place and period. An exclusive group counts with its largest bid."""

    def __init__(self, offers: Iterable[Offer]) -> None:
        self.mw: dict[Cell, Decimal] = defaultdict(Decimal)
        self._groups: dict[tuple[Cell, str], list[Decimal]] = defaultdict(lambda: [Decimal(0)])
        for offer in offers:
            volume, group = offer.terms.mw, offer.terms.exclusive
            for cell in cells_of(offer):
                if group:
                    self._groups[cell, group].append(volume)
                else:
                    self.mw[cell] += volume
        for (cell, _), volumes in self._groups.items():
            self.mw[cell] += max(volumes)

    def remove(self, offer: Offer) -> None:
        volume, group = offer.terms.mw, offer.terms.exclusive
        for cell in cells_of(offer):
            if group:
                others = self._groups[cell, group]
                others.remove(volume)
                self.mw[cell] -= max(Decimal(0), volume - max(others))
            else:
                self.mw[cell] -= volume
