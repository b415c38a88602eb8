"""Probing: try the blocks one after another through the day, and strike out what the bound rules out.

A plan says which of the cells so far are on. Its bound is that of the cost split with those cells
fixed. Whatever is struck out has a bound, so the least of those is a bound on all that was not tried.
"""

from typing import NamedTuple

import numpy as np

from clearing.nordic_fcr.blocks import MAY_STOP, Flags, Floats, Ints
from clearing.nordic_fcr.split import Split

_SCRAMBLE = 2_654_435_761  # 2**32 over the golden ratio, which spreads neighbours evenly
_MOST_TRAIL = 30_000_000  # cells times plans, at 5 bytes each


class Probe(NamedTuple):
    on: Flags  # by cell, the best plan that was left
    cost: float  # of that plan, or infinite where none was left
    bound: float  # on all allocations


def probe(split: Split, *, reach: float, ceiling: float, width: int, smallest: int = 0) -> Probe:
    """Follow at most `width` plans at a time, all with a bound below `ceiling`.

    Blocks that cannot change within `reach` of the split's bound are settled first. Blocks of less
    volume than `smallest` stay split, which proves a bound with fewer plans but completes none.
    """
    blocks = split.blocks
    settled, on = split.settled_blocks(reach=reach)
    on &= settled[blocks.owner]
    sizes = blocks.volume[blocks.first]
    order = np.lexsort((-sizes, blocks.period[blocks.first], sizes < smallest))
    order = order[~settled[order]]
    cells = np.array([cell for block in order for cell in blocks.cells(block)], dtype=np.int64)
    plans = _Plans(split, cells, on, ceiling=ceiling, width=min(width, _MOST_TRAIL // (len(cells) + 1)))
    tried = order[sizes[order] >= smallest]
    for block in tried:
        plans.move_to(blocks.offers[block].periods)
        for cell in blocks.cells(block):
            plans.branch(cell)
        plans.merge()
    least = float(plans.bounds.min(initial=np.inf))
    bound = min(least, plans.struck, split.bound + reach)
    if least == np.inf or len(tried) < len(order):
        return Probe(on, np.inf, bound)
    on[cells] = plans.best()
    return Probe(on, least, bound)


class _Plans:
    """The plans that are still followed. Each array has one column per plan."""

    def __init__(self, split: Split, cells: Ints, on: Flags, *, ceiling: float, width: int) -> None:
        self._blocks = blocks = split.blocks
        self._ceiling, self._width = ceiling, width
        self._to_go = blocks.cost_to_go(blocks.cost - split.shares)
        # By period, a stack of tables. The top one is for the cells that are still to be tried.
        self._tables: list[list[Floats]] = []
        for index, (period, held) in enumerate(zip(split.periods, split.volumes(on), strict=True)):
            here = cells[blocks.period[cells] == index][::-1]
            self._tables.append(list(period.tables(blocks.volume[here], split.shares[here], held=held)))
        open_blocks = self._to_go[np.intersect1d(cells, blocks.first), 0].sum()
        self.bounds = np.array(
            [blocks.cost[on].sum() + open_blocks + sum(top[-1][0] for top in self._tables)]
        )
        self.struck = ceiling
        self._states = np.zeros(1, dtype=np.int64)
        self._start, self._volumes = 0, np.zeros((0, 1), dtype=np.int32)  # by period from `_start` on
        self._trail: list[tuple[Flags, Ints]] = []  # by cell: is it on, and which plan came before
        self._keep(np.flatnonzero(self.bounds < ceiling))

    def move_to(self, periods: range) -> None:
        """Start on a block. The periods before it are done with, so their volumes no longer matter."""
        volumes = self._volumes[periods.start - self._start :]
        more = np.zeros((max(0, len(periods) - len(volumes)), len(self.bounds)), dtype=np.int32)
        self._start, self._volumes = periods.start, np.concatenate((volumes, more))
        self._states = np.zeros(len(self.bounds), dtype=np.int64)

    def branch(self, cell: int) -> None:
        """Continue each plan with the cell off and with it on, and keep the most promising."""
        blocks, states = self._blocks, self._states
        period, size = int(blocks.period[cell]), int(blocks.volume[cell])
        before, after = self._tables[period].pop(), self._tables[period][-1]
        to_go, states_on = self._to_go[blocks.following[cell]], blocks.state_if_on[cell][states]
        volumes = self._volumes[period - self._start]
        rest = self.bounds - before[volumes] - self._to_go[cell][states]
        if_off = np.where(states < MAY_STOP, rest + after[volumes] + to_go[0], np.inf)
        if_on = rest + after[size:][volumes] + to_go[states_on] + blocks.cost[cell]
        bounds = np.concatenate((if_off, if_on))
        kept = (bounds < self._ceiling).nonzero()[0]
        if len(kept) > self._width:
            # Plans that tie are scrambled, or all that are kept would lean the same way.
            kept = kept[np.lexsort(((kept + cell) * _SCRAMBLE % 2**32, bounds[kept]))]
            self.struck = min(self.struck, bounds[kept[self._width]])
            kept = kept[: self._width]
        taken = kept >= len(rest)
        parents = kept - taken * len(rest)
        self.bounds, self._states = bounds[kept], states_on[parents] * taken
        self._volumes = self._volumes.take(parents, axis=1)
        self._volumes[period - self._start] += taken * size
        self._trail.append((taken, parents.astype(np.int32)))

    def merge(self) -> None:
        """Plans with the same volumes in the periods ahead have the same future: keep the cheapest."""
        order = np.lexsort((self.bounds, *self._volumes))
        volumes = self._volumes.take(order, axis=1)
        is_first = np.ones(len(order), dtype=bool)
        is_first[1:] = (volumes[:, 1:] != volumes[:, :-1]).any(axis=0)
        kept = order[is_first]
        self._keep(kept)
        taken, parents = self._trail[-1]
        self._trail[-1] = taken[kept], parents[kept]

    def _keep(self, plans: Ints) -> None:
        self.bounds, self._volumes = self.bounds[plans], self._volumes.take(plans, axis=1)

    def best(self) -> list[bool]:
        plan, on = self.bounds.argmin(), []
        for taken, parents in reversed(self._trail):
            on.append(bool(taken[plan]))
            plan = parents[plan]
        return on[::-1]
