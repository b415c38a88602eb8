"""One period on its own is a knapsack, so tables by volume give its least cost exactly."""

from collections.abc import Iterator, Sequence
from itertools import compress

import numpy as np

from clearing.nordic_fcr.blocks import Flags, Floats, Ints
from clearing.nordic_fcr.problem import Offer, Step


class Period:
    """A period's need, with the single offers and deferred steps that can cover it."""

    def __init__(self, *, need: int, singles: Sequence[Offer], steps: Sequence[Step]) -> None:
        self.need, self.singles = need, singles
        self._volumes = np.array([offer.volume for offer in singles], dtype=np.int64)
        self._costs = np.array([offer.volume * offer.price for offer in singles], dtype=np.float64)
        # The steps one unit at a time, cheapest first.
        self._unit_prices = np.repeat(
            [float(step.price) for step in steps], [min(step.volume, need) for step in steps] or 0
        )[:need]
        self._deferring = np.full(need + 1, np.inf)
        self._deferring[: len(self._unit_prices) + 1] = np.cumsum(np.append(0, self._unit_prices))
        # By volume, the least cost of covering it without blocks.
        self._covering = self._deferring
        for offer in singles:
            taking = _taking(self._covering, offer.volume, offer.volume * offer.price)
            self._covering = np.minimum(self._covering, taking, out=taking)
        self._prices = np.append([offer.price for offer in singles], self._unit_prices)
        order = np.argsort(self._prices, kind="stable")
        self._prices = self._prices[order]
        self._sizes = np.append(self._volumes, np.ones(len(self._unit_prices)))[order]
        self._supply = np.cumsum(np.append(0, self._sizes))

    def supply_below(self, price: float) -> float:
        return float(self._supply[np.searchsorted(self._prices, price)])

    def floor(self, price: float, *, need: int) -> float:
        """A lower bound on covering `need`: all of it at `price`, less what cheaper supply saves."""
        return price * need + float(np.minimum(self._prices - price, 0) @ self._sizes)

    def reduced_costs(self, price: float) -> Floats:
        return self._costs - price * self._volumes

    def tables(self, volumes: Ints, costs: Floats, *, held: int) -> Iterator[Floats]:
        """By volume beyond `held`, the least cost of the rest, as one more block after another may help.

        Each table reaches as far as the blocks that are still to come.
        """
        table = self._covering.take(self.need - held - np.arange(volumes.sum() + 1), mode="clip")
        yield table
        for volume, cost in zip(volumes.tolist(), costs.tolist(), strict=True):
            table = np.minimum(table[:-volume], table[volume:] + cost)
            yield table

    def cost_beside(self, held: int) -> float:
        """The least cost of what blocks of that volume leave to cover."""
        return float(self._covering[max(0, self.need - held)])

    def cheapest_blocks(self, volumes: Ints, costs: Floats, *, held: int) -> Flags:
        """Which of these blocks the cheapest cover takes, if they cost that much here."""
        tables = list(self.tables(volumes, costs, held=held))
        taken, volume = np.zeros(len(volumes), dtype=bool), 0
        for index in reversed(range(len(volumes))):
            if tables[index + 1][volume] < tables[index][volume]:
                taken[index] = True
                volume += volumes[index]
        return taken

    def best_singles(self, *, held: int) -> dict[Offer, bool]:
        """Which single offers complete `held` at the least cost, then volume, then lateness."""
        if not self.singles:
            return {}
        need = max(0, self.need - held)
        marginal = min(int(np.searchsorted(self._supply[1:], need)), len(self._prices) - 1)
        price = float(self._prices[marginal])
        reduced = self.reduced_costs(price)
        # No cheapest cover turns an offer round whose reduced cost is beyond its gap to the floor.
        near = np.abs(reduced) <= self._covering[need] - self.floor(price, need=need)
        taken = dict(zip(self.singles, (reduced < 0).tolist(), strict=True))
        need = max(0, need - int(self._volumes[~near & (reduced < 0)].sum()))
        return taken | _best_cover(list(compress(self.singles, near)), self._deferring[: need + 1])


def _best_cover(offers: Sequence[Offer], deferring: Floats) -> dict[Offer, bool]:
    """The offers that cover the last volume of the table `deferring` best."""
    per_unit = 1 + sum(offer.volume * offer.queue for offer in offers)  # outweighs any lateness
    costs, ties, gains = deferring, np.zeros(len(deferring)), []
    for offer in offers:
        costs_if_on = _taking(costs, offer.volume, offer.volume * offer.price)
        ties_if_on = _taking(ties, offer.volume, offer.volume * (per_unit + offer.queue))
        gains.append((costs_if_on < costs) | ((costs_if_on == costs) & (ties_if_on < ties)))
        costs, ties = np.minimum(costs, costs_if_on), np.where(gains[-1], ties_if_on, ties)
    taken, left = {}, len(deferring) - 1
    for offer in reversed(offers):
        taken[offer] = bool(gains.pop()[left])
        left = max(0, left - offer.volume * taken[offer])
    return taken


def _taking(table: Floats, volume: int, cost: int) -> Floats:
    """By volume to cover, the value if one more offer is taken and the table covers the rest."""
    taking = np.empty_like(table)
    taking[:volume] = cost
    np.add(table[:-volume], cost, out=taking[volume:])
    return taking
