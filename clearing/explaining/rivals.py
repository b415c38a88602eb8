"""The accepted volume that a bid could have replaced: as dear or dearer, within reach, and free to go."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal
from itertools import accumulate
from typing import NamedTuple

from clearing.case import Bid
from clearing.explaining.borders import Reach
from clearing.explaining.outcome import ZERO, Bounds, Leg, Outcome, runs

_NEVER = Decimal("Infinity")
# With the BSP that asks and two others, a sum tells nothing of a single bid.
_ENOUGH_BSPS = 3


class _Rung(NamedTuple):
    price: Decimal
    mw: Decimal
    piece_mw: Decimal  # the least that can be given up in this period alone, with 0 for any amount
    bsp: str | None
    submitted_at: datetime | None


class _Place(NamedTuple):
    area: str | None  # volume that is left to the second auction has none
    sub_area: str | None
    needed_for: tuple[Bounds, ...]  # the minimums that would be missed without a step of the bid


class _Ladder:
    """Accepted volume, dearest first, with running totals so that each question is one bisection."""

    def __init__(self, rungs: list[_Rung]) -> None:
        rungs.sort(key=lambda rung: -rung.price)
        self.keys = [-rung.price for rung in rungs]
        self.mw = [ZERO, *accumulate(rung.mw for rung in rungs)]
        self.cost = [ZERO, *accumulate(rung.mw * rung.price for rung in rungs)]
        self.piece_mw = [_NEVER, *accumulate((rung.piece_mw for rung in rungs), min)]
        self.first_of: dict[str, int] = {}
        self.times: dict[Decimal, set[datetime | None]] = defaultdict(set)
        for place, rung in enumerate(rungs):
            self.times[rung.price].add(rung.submitted_at)
            if rung.bsp is not None and len(self.first_of) < _ENOUGH_BSPS:
                self.first_of.setdefault(rung.bsp, place)
        for price, times in self.times.items():
            if known := [time for time in times if time]:
                self.times[price] = {min(known), max(known)} | times & {None}


@dataclass
class Rivalry:
    dearer_mw: Decimal = ZERO
    equal_mw: Decimal = ZERO
    replaceable_mw: Decimal = ZERO  # both together, as far as the zone's borders let it through
    worth: Decimal = ZERO  # the most that replacing them could save, per hour
    can_swap: bool = False  # what is left of the bid is enough to stand in for a piece of the dearer volume
    times: set[datetime | None] = field(default_factory=set)  # the extremes among the equally dear
    bsps: set[str] = field(default_factory=set)
    minimum: Bounds | None = None  # one for which dearer volume was bought, and which the bid cannot serve


class Rivals:
    def __init__(self, outcome: Outcome) -> None:
        self._outcome = outcome
        self._ladders: dict[tuple[str, int], list[tuple[_Place, _Ladder]]] = {}

    def of(self, leg: Leg, reach: Reach, *, under: Bounds | None = None) -> Rivalry:
        """`under` is a full maximum: only volume that counts towards it can make room."""
        (bid, period), outcome, found = leg, self._outcome, Rivalry()
        own_mw = outcome.accepted_mw(bid, period)
        # A search that stopped early may have left a surplus, which a swap could use up.
        slack_mw = max(ZERO, outcome.surplus_mw[bid.product, period]) if outcome.gap else ZERO
        home_mw = abroad_mw = dearest = ZERO
        for place, ladder in self._ladders_of(bid.product, period):
            value = ZERO if place.area is None else reach.values.get(place.area)
            if value is None or (under and not under.covers(place.area or "", place.sub_area)):
                continue
            price = bid.price + value
            dearer, as_dear = bisect_left(ladder.keys, -price), bisect_right(ladder.keys, -price)
            if closed := [each for each in place.needed_for if not each.covers(bid.area, bid.sub_area)]:
                found.minimum = found.minimum or (closed[0] if dearer else None)
                continue
            if value:  # cross-zonal capacity settles this tie, before any time does
                as_dear = dearer
            if not as_dear:
                continue
            left_mw = bid.mw - own_mw
            if place.area == bid.area or reach.room_mw is None:
                home_mw += ladder.mw[as_dear]
            else:
                abroad_mw += ladder.mw[as_dear]
                left_mw = min(left_mw, reach.room_mw)
            found.dearer_mw += ladder.mw[dearer]
            found.equal_mw += ladder.mw[as_dear] - ladder.mw[dearer]
            found.worth += ladder.cost[as_dear] - value * ladder.mw[as_dear]
            found.can_swap |= ladder.piece_mw[dearer] <= left_mw + slack_mw
            found.bsps.update(bsp for bsp, first in ladder.first_of.items() if first < as_dear)
            if as_dear > dearer:
                found.times |= ladder.times[price]
            dearest = max(dearest, -ladder.keys[0] - value)
        found.equal_mw -= own_mw
        found.replaceable_mw = home_mw - own_mw + min(abroad_mw, reach.room_mw or ZERO)
        found.worth = min(found.worth - own_mw * bid.price, found.replaceable_mw * dearest)
        return found

    def _ladders_of(self, product: str, period: int) -> list[tuple[_Place, _Ladder]]:
        key, outcome = (product, period), self._outcome
        if key not in self._ladders:
            rungs: dict[_Place, list[_Rung]] = defaultdict(list)
            for step in outcome.deferred.get(key, ()):
                rungs[_Place(None, None, ())].append(_Rung(step.price, step.mw, ZERO, None, None))
            for bid, mw in outcome.accepted[key]:
                step_mw = outcome.features.step_mw if mw > outcome.least_mw(bid) else mw
                limits = outcome.limits_of(bid, period)
                needed_for = tuple(each for each in limits if each.held_mw - step_mw < each.min_mw)
                rung = _Rung(bid.price, mw, self._piece_mw(bid, period, mw), bid.bsp, bid.submitted_at)
                rungs[_Place(bid.area, bid.sub_area, needed_for)].append(rung)
            places = sorted(rungs, key=lambda place: (repr(place[:2]), repr(place.needed_for)))
            self._ladders[key] = [(place, _Ladder(rungs[place])) for place in places]
        return self._ladders[key]

    def _piece_mw(self, bid: Bid, period: int, mw: Decimal) -> Decimal:
        outcome = self._outcome
        if bid.length > 1:
            run = next(run for run in runs(outcome, bid, accepted=True) if period in run)
            sides = period - run.start, run.stop - period - 1
            if any(0 < side < (bid.min_length or bid.length) for side in sides):
                return _NEVER
        if mw > outcome.least_mw(bid) or (bid.link is None and not outcome.is_whole(bid) and mw == 1):
            return ZERO
        return mw if bid.link is None else _NEVER
