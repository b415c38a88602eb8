"""One product's selection in whole numbers: volumes in 0.1 MW and prices in cents."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from decimal import Decimal
from itertools import pairwise
from math import ceil, floor
from typing import NamedTuple

from clearing.case import Bid, Case, Earlier, Limit, at, optional_at

UNITS_PER_MW = 10
CENTS_PER_EUR = 100

# Names a sum of accepted volume: (period, POOL), or (period, the number of a limit).
Row = tuple[int, int]
POOL = -1


class Offer(NamedTuple):
    """Consecutive periods of one bid, to be accepted in runs of at least `min_length`."""

    bid: str
    periods: range
    min_length: int
    volume: int
    price: int
    limits: tuple[int, ...]  # the limits that it counts towards
    queue: int  # its place by time of submission, shared by bids of the same time


# For each offer, the periods in which it is accepted.
Allocation = dict[Offer, list[int]]


class Step(NamedTuple):
    """Divisible volume that may be left to the second auction."""

    period: int
    price: int
    volume: int


@dataclass(frozen=True)
class Problem:
    offers: list[Offer]
    steps: list[Step]  # by period, cheapest first
    needs: dict[Row, int]  # demand and minimums, less what is held already
    rooms: dict[Row, int]  # maximums, likewise

    def within_supply(self) -> "Problem":
        """A need that not even all offers together can meet comes down to what they can."""
        supply = _volumes((offer, offer.periods) for offer in self.offers)
        for step in self.steps:
            supply[step.period, POOL] += step.volume
        return replace(self, needs={row: min(need, supply[row]) for row, need in self.needs.items()})

    def after(self, settled: Allocation) -> "Problem":
        """What is left to decide once these offers are settled. A room is negative if they overfill it."""
        held = _volumes(settled.items())
        return Problem(
            [offer for offer in self.offers if offer not in settled],
            self.steps,
            {row: max(0, need - held[row]) for row, need in self.needs.items()},
            {row: room - held[row] for row, room in self.rooms.items()},
        )

    def parts(self) -> Iterator["Problem"]:
        """Stretches of the day that no block links are problems of their own."""
        linked = {period for offer in self.offers for period in offer.periods[1:]}
        periods = sorted({period for period, _ in self.needs})
        starts = [period for period in periods if period not in linked]
        for start, stop in pairwise([*starts, periods[-1] + 1]):
            yield Problem(
                [offer for offer in self.offers if start <= offer.periods.start < stop],
                [step for step in self.steps if start <= step.period < stop],
                {row: need for row, need in self.needs.items() if start <= row[0] < stop},
                {row: room for row, room in self.rooms.items() if start <= row[0] < stop},
            )

    def cost(self, allocation: Allocation) -> int:
        """The accepted offers, and the cheapest steps for the need that they leave."""
        cost = sum(offer.volume * offer.price * len(on) for offer, on in allocation.items())
        left = self.after(allocation).needs
        for step in self.steps:
            volume = min(step.volume, left[step.period, POOL])
            left[step.period, POOL] -= volume
            cost += volume * step.price
        return cost

    def periods_off_limits(self, allocation: Allocation) -> set[int]:
        """The periods in which the allocation misses a minimum or passes a maximum."""
        left = self.after(allocation)
        missed = {period for (period, group), need in left.needs.items() if need and group != POOL}
        return missed | {period for (period, _), room in left.rooms.items() if room < 0}

    def is_met(self) -> bool:
        """Whether no further offer is needed, and no maximum is passed."""
        return replace(self, offers=[]).within_supply().needs == self.needs and all(
            room >= 0 for room in self.rooms.values()
        )


def _volumes(accepted: Iterable[tuple[Offer, Iterable[int]]]) -> dict[Row, int]:
    volumes: dict[Row, int] = defaultdict(int)
    for offer, periods in accepted:
        for period in periods:
            for group in (POOL, *offer.limits):
                volumes[period, group] += offer.volume
    return volumes


def counts_towards(limit: Limit, source: Bid | Earlier) -> bool:
    sub_area = source.sub_area if isinstance(source, Bid) else None
    in_place = source.area in limit.areas and limit.sub_area in (None, sub_area)
    return in_place and source.product == limit.product


def product_problem(case: Case, product: str) -> Problem:
    """Article 10.1: each product clears on its own. The order of the case's lists leaves no trace."""
    limits = sorted((limit for limit in case.limits if limit.product == product), key=repr)
    held_mw: dict[Row, Decimal] = defaultdict(Decimal)
    for earlier in case.earlier:
        if earlier.product == product:
            for group in (POOL, *_limits_of(earlier, limits)):
                held_mw[earlier.period, group] += earlier.mw - earlier.repurchased_mw
    needs, rooms = {}, {}
    for period in range(case.periods):
        demand_mw = sum(at(row.mw, period) for row in case.demand if row.product == product)
        needs[period, POOL] = max(0, ceil((demand_mw - held_mw[period, POOL]) * UNITS_PER_MW))
        for group, limit in enumerate(limits):
            row = period, group
            min_mw, max_mw = optional_at(limit.min_mw, period), optional_at(limit.max_mw, period)
            if min_mw is not None and case.deferred is None:
                needs[row] = max(0, ceil((min_mw - held_mw[row]) * UNITS_PER_MW))
            if max_mw is not None:
                rooms[row] = max(0, floor((max_mw - held_mw[row]) * UNITS_PER_MW))
    steps = sorted(
        Step(step.period, int(step.price * CENTS_PER_EUR), int(step.mw * UNITS_PER_MW))
        for step in case.deferred or ()
        if step.product == product
    )
    offers = _offers([bid for bid in case.bids if bid.product == product], limits)
    return Problem(list(offers), steps, needs, rooms).within_supply()


def _limits_of(source: Bid | Earlier, limits: Iterable[Limit]) -> tuple[int, ...]:
    return tuple(group for group, limit in enumerate(limits) if counts_towards(limit, source))


def _offers(bids: list[Bid], limits: list[Limit]) -> Iterator[Offer]:
    """The bids in the order of their queue. A block that may run for one period is so many single bids."""
    times = sorted({bid.submitted_at for bid in bids if bid.submitted_at})
    places = {time: place for place, time in enumerate([*times, None])}
    for bid in sorted(bids, key=lambda bid: (places[bid.submitted_at], bid.id)):
        min_length = bid.min_length or bid.length
        volume, price = int(bid.mw * UNITS_PER_MW), int(bid.price * CENTS_PER_EUR)
        groups = _limits_of(bid, limits)
        for periods in [bid.periods] if min_length > 1 else [range(t, t + 1) for t in bid.periods]:
            yield Offer(bid.id, periods, min_length, volume, price, groups, places[bid.submitted_at])
