"""A case and its result, arranged so that a question about one bid takes no search."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from clearing.case import Bid, Case, Deferred, Limit, at, optional_at
from clearing.result import Result
from clearing.rulebooks import FEATURES

ZERO = Decimal(0)


class Leg(NamedTuple):
    """One bid in one of its periods."""

    bid: Bid
    period: int


@dataclass(eq=False)
class Bounds:
    """One limit in one period, with the volume that counts towards it."""

    limit: Limit
    min_mw: Decimal
    max_mw: Decimal | None
    held_mw: Decimal = ZERO

    @property
    def place(self) -> str:
        areas = " + ".join(self.limit.areas)
        return f"{self.limit.sub_area} in {areas}" if self.limit.sub_area else areas

    def covers(self, area: str, sub_area: str | None) -> bool:
        return area in self.limit.areas and self.limit.sub_area in (None, sub_area)


class Outcome:
    def __init__(self, case: Case, result: Result) -> None:
        self.case, self.result, self.features = case, result, FEATURES[case.rules]
        self.hours = Decimal(case.period_minutes) / 60 if self.features.price_per_hour else Decimal(1)
        self.gap = result.cost - result.bound
        self._limits = [
            [self._bounds(limit, period) for limit in sorted(case.limits, key=repr)]
            for period in range(case.periods)
        ]
        self._over: dict[tuple[str, int, str, str | None], list[Bounds]] = {}
        # These three are by product and period. The surplus is that of all areas, and a shortage is negative.
        self.accepted: dict[tuple[str, int], list[tuple[Bid, Decimal]]] = defaultdict(list)
        self.surplus_mw: dict[tuple[str, int], Decimal] = defaultdict(Decimal)
        self.deferred: dict[tuple[str, int], list[Deferred]] = {}
        self.winners: dict[tuple[str, str | None, int], Bid] = {}  # by BSP, exclusive group and period
        self.pairs: dict[tuple[str, str | None], list[Bid]] = defaultdict(list)
        self._count_demand()
        self._count_bids()
        self._defer()

    def accepted_mw(self, bid: Bid, period: int) -> Decimal:
        volumes = self.result.accepted.get(bid.id)
        return volumes[period - bid.period] if volumes else ZERO

    def price(self, bid: Bid, period: int) -> Decimal | None:
        return self.result.prices[bid.area][bid.product][period]

    def margin(self, bid: Bid, period: int) -> Decimal:
        """What a MW of the bid gains at the price, or at the dearest deferred step. No price counts as 0."""
        steps, price = self.deferred.get((bid.product, period)), self.price(bid, period) or ZERO
        return (max(price, steps[-1].price) if steps else price) - bid.price

    def is_whole(self, bid: Bid) -> bool:
        return bid.indivisible or not self.features.divisible

    def least_mw(self, bid: Bid) -> Decimal:
        return bid.mw if self.is_whole(bid) else bid.min_mw or self.features.step_mw

    def next_mw(self, leg: Leg) -> Decimal:
        """The least by which the accepted volume could grow."""
        return self.features.step_mw if self.accepted_mw(*leg) else self.least_mw(leg.bid)

    def limits_over(self, product: str, period: int, area: str, sub_area: str | None) -> list[Bounds]:
        key = product, period, area, sub_area
        if key not in self._over:
            self._over[key] = [
                bounds
                for bounds in self._limits[period]
                if bounds.limit.product == product and bounds.covers(area, sub_area)
            ]
        return self._over[key]

    def limits_of(self, bid: Bid, period: int) -> list[Bounds]:
        return self.limits_over(bid.product, period, bid.area, bid.sub_area)

    def _bounds(self, limit: Limit, period: int) -> Bounds:
        """Minimums do not apply in a first Nordic FCR auction."""
        min_mw = optional_at(limit.min_mw, period) if self.case.deferred is None else None
        return Bounds(limit, min_mw or ZERO, optional_at(limit.max_mw, period))

    def _count_demand(self) -> None:
        for row in self.case.demand:
            for period in range(self.case.periods):
                self.surplus_mw[row.product, period] -= at(row.mw, period)

    def _count_bids(self) -> None:
        for row in self.case.earlier:
            self._hold(row.product, row.period, row.area, None, row.mw - row.repurchased_mw)
        for bid in self.case.bids:
            if bid.link is not None:
                self.pairs[bid.bsp, bid.link].append(bid)
            for period, mw in enumerate(self.result.accepted.get(bid.id, ()), bid.period):
                if mw:
                    self.accepted[bid.product, period].append((bid, mw))
                    self._hold(bid.product, period, bid.area, bid.sub_area, mw)
                    if bid.exclusive is not None:
                        self.winners[bid.bsp, bid.exclusive, period] = bid

    def _hold(self, product: str, period: int, area: str, sub_area: str | None, mw: Decimal) -> None:
        self.surplus_mw[product, period] += mw
        for bounds in self.limits_over(product, period, area, sub_area):
            bounds.held_mw += mw

    def _defer(self) -> None:
        """What the bids leave open goes to the cheapest steps of the second auction's expected supply."""
        for step in sorted(self.case.deferred or (), key=lambda step: step.price):
            key = step.product, step.period
            if (mw := min(step.mw, -self.surplus_mw[key])) > 0:
                self.surplus_mw[key] += mw
                self.deferred.setdefault(key, []).append(Deferred(*key, mw, step.price))


def runs(outcome: Outcome, bid: Bid, *, accepted: bool) -> Iterator[range]:
    """The longest stretches of a bid's periods in which it is accepted, or in which it is not."""
    start = bid.period
    for period in range(bid.period, bid.periods.stop + 1):
        if period == bid.periods.stop or bool(outcome.accepted_mw(bid, period)) != accepted:
            if period > start:
                yield range(start, period)
            start = period + 1
