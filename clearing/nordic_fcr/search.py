"""Narrow down one product from both sides: a plan for its blocks, and a bound on its cost."""

from collections import Counter
from collections.abc import Sequence
from math import ceil, inf

import numpy as np

from clearing import watch
from clearing.nordic_fcr.problem import POOL, Allocation, Problem
from clearing.nordic_fcr.split import Split
from clearing.nordic_fcr.sweep import probe

# The effort is counted in rounds and plans, never in time, so that the result does not depend on it.
_ROUNDS = 30
_FIRST_WIDTH = 24
_WIDTHS = (48, 96, 192, 512, 2048, 8192, 32768)
_WIDE = 512
_FIRST_REACH_IN_GAPS = 8

_MOST_TABLE_ENTRIES = 250_000_000


def fits_tables(problem: Problem) -> bool:
    """Whether each period's tables, an entry per offer and volume, are small enough to be worth making."""
    offers = Counter[int]()
    widths = Counter({t: need for (t, group), need in problem.needs.items() if group == POOL})
    for offer in problem.offers:
        for period in offer.periods:
            offers[period] += 1
            widths[period] += offer.volume if len(offer.periods) > 1 else 0
    return all(width * (offers[t] + 4 * len(widths)) <= _MOST_TABLE_ENTRIES for t, width in widths.items())


class Search:
    """`cost` is that of the best plan, and infinite without one. Both it and `bound` leave out the limits."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._split = Split(problem)
        self._widths = list(_WIDTHS)
        self.cost, self.bound = inf, max(0, ceil(self._split.bound))  # no price is negative
        self._probe(width=_FIRST_WIDTH, reach=_FIRST_REACH_IN_GAPS * float(self._split.gaps.mean()))
        if self.cost == inf:
            self._probe(width=_FIRST_WIDTH, reach=inf)

    @property
    def excess(self) -> float:
        return self.cost - self.bound

    @property
    def promise(self) -> float:
        """What the next `tighten` may gain for its effort, and 0 once there is nothing left to try."""
        return self.excess / self._widths[0] if self._widths else 0

    def tighten(self, *, allowed: float) -> None:
        """Take the next steps, each dearer than the one before, unless the excess comes down to `allowed`."""
        width, split = self._widths.pop(0), self._split
        rounds = _ROUNDS * (3 if width > _WIDE else 1)
        split.improve(rounds=rounds, target=self.cost, enough=self.cost - allowed)
        self.bound = max(self.bound, ceil(split.bound))
        if self.excess > allowed and width >= _WIDE:
            larger_half = int(np.median(split.blocks.volume))
            self._probe(width=width, reach=self.cost - split.bound, smallest=larger_half)
        if self.excess > allowed:
            self._probe(width=width, reach=self.cost - split.bound)

    def allocation(self) -> Allocation:
        """The plan's blocks, with the best single offers beside them."""
        split = self._split
        allocation = split.blocks.allocation(self._on)
        for t, (period, held) in enumerate(zip(split.periods, split.volumes(self._on), strict=True)):
            allocation |= {offer: [t] * on for offer, on in period.best_singles(held=held).items()}
        return allocation

    def settled_up_to(self, cost: int) -> Allocation:
        """The offers that fare alike in all allocations that cost no more than that."""
        return self._split.settled(reach=cost - self._split.bound)

    def _probe(self, *, width: int, reach: float, smallest: int = 0) -> None:
        found = probe(self._split, reach=reach, ceiling=self.cost, width=width, smallest=smallest)
        self.bound = max(self.bound, ceil(found.bound))
        if found.cost < self.cost:
            self.cost, self._on = found.cost, found.on


def close(searches: Sequence[Search], *, gap: float) -> bool:
    """Tighten until the products together are within the gap, and say whether they are or the time is up."""
    while (over := sum(search.excess - gap * search.bound for search in searches)) > 0:
        if watch.current().stop_search():
            break
        search = max(searches, key=lambda search: search.promise)
        if not search.promise:
            return False
        search.tighten(allowed=max(0, search.excess - over))
    return True
