"""Probing: try the blocks one after another through the day, and strike out what the bound rules out.

A plan says how the blocks so far run. Its bound is that of the cost split with those blocks fixed.
Whatever is struck out has a bound, so the least of those is a bound on all that was not tried.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from clearing.nordic_fcr.blocks import MAY_STOP, Blocks, Flags, Floats, Ints
from clearing.nordic_fcr.split import Split

_MOST_TABLE_ENTRIES = 50_000_000  # at 8 bytes each
_MOST_PLAN_ENTRIES = 30_000_000  # cells times plans
_SCRAMBLE = 2_654_435_761  # 2**32 over the golden ratio, which spreads neighbours evenly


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
    while _table_entries(blocks, ~settled) > _MOST_TABLE_ENTRIES:
        reach = min(reach, abs(split.bound)) // 2 - 1  # below 0 it settles every block
        settled, on = split.settled_blocks(reach=reach)
    on &= settled[blocks.owner]
    sizes = blocks.volume[blocks.first]
    order = np.lexsort((-sizes, blocks.period[blocks.first], sizes < smallest))
    order = order[~settled[order]]
    cells = np.array([cell for block in order for cell in blocks.cells(block)], dtype=np.int64)
    entries = len(cells) + len(split.periods) * blocks.state_if_on.shape[1]
    plans = _Plans(split, cells, on, ceiling=ceiling, width=min(width, _MOST_PLAN_ENTRIES // entries))
    tried = order[sizes[order] >= smallest]
    for block in tried:
        plans.branch(block)
    plans.open_periods(len(split.periods))
    least = float(plans.bounds.min(initial=np.inf))
    bound = min(least, plans.struck, split.bound + reach)
    if least == np.inf or len(tried) < len(order):
        return Probe(on, np.inf, bound)
    on[cells] = plans.best()
    return Probe(on, least, bound)


def _table_entries(blocks: Blocks, is_open: Flags) -> float:
    """About the most that is held at once: the largest period's tables, for as long as the longest block."""
    cells = is_open[blocks.owner]
    entries = np.bincount(blocks.period, cells) * np.bincount(blocks.period, blocks.volume * cells) / 2
    return float(entries.max(initial=0) * np.bincount(blocks.owner, cells).max(initial=0))


class _Plans:
    """The plans that are still followed. Each array has one column per plan."""

    def __init__(self, split: Split, cells: Ints, on: Flags, *, ceiling: float, width: int) -> None:
        self._split, self._blocks = split, split.blocks
        self._cells, self._held = cells, split.volumes(on)
        self._ceiling, self._width = ceiling, width
        blocks = split.blocks
        self._own_costs = blocks.cost_to_go(blocks.cost - split.shares)[:, 0]
        # By period, a stack of tables. The top one is for the cells that are still to be tried.
        self._tables: list[list[Floats]] = []
        # Until its tables are made, a period counts with its least cost in the split.
        self._estimates = split.period_costs - split.by_period(split.shares * on)
        open_blocks = self._own_costs[np.intersect1d(cells, blocks.first)].sum()
        self.bounds = np.array([blocks.cost[on].sum() + open_blocks + self._estimates.sum()])
        self.struck = ceiling
        self._start, self._volumes = 0, np.zeros((0, 1), dtype=np.int32)  # by period from `_start` on
        self._trail: list[tuple[Flags, Ints]] = []  # by block: its cells, and the plan that came before

    def open_periods(self, stop: int) -> None:
        """Make the tables of the periods before `stop`, no sooner than needed since they are large."""
        split, blocks = self._split, self._blocks
        for index in range(len(self._tables), stop):
            cells = self._cells[blocks.period[self._cells] == index][::-1]
            period, held = split.periods[index], self._held[index]
            self._tables.append(list(period.tables(blocks.volume[cells], split.shares[cells], held=held)))
            self.bounds = self.bounds + (self._tables[index][-1][0] - self._estimates[index])
            self._volumes = np.concatenate((self._volumes, np.zeros((1, len(self.bounds)), dtype=np.int32)))

    def branch(self, block: int) -> None:
        """Continue each plan with the ways in which this block can run, and keep the most promising."""
        offer, cells = self._blocks.offers[block], self._blocks.cells(block)
        self.open_periods(offer.periods.stop)
        if self.bounds.min(initial=np.inf) == np.inf:
            return
        # The periods before this block are done with, so their tables and volumes no longer matter.
        for index in range(self._start, offer.periods.start):
            self._tables[index].clear()
        self._start, volumes = offer.periods.start, self._volumes[offer.periods.start - self._start :]
        rest, costs = self.bounds - self._own_costs[cells[0]], []
        for index, held in zip(offer.periods, volumes, strict=False):
            before, after = self._tables[index].pop(), self._tables[index][-1]
            rest -= before[held]
            costs.append((after[held], after[offer.volume :][held] + offer.volume * offer.price))
        bounds, parents, taken = self._best_runs(rest, costs, self._blocks.state_if_on[cells[0]])
        volumes = volumes.take(parents, axis=1)
        volumes[: len(cells)] += taken * np.int32(offer.volume)
        kept = _cheapest_per_future(bounds, volumes)
        self.bounds, self._volumes = bounds[kept], volumes.take(kept, axis=1)
        self._trail.append((taken.take(kept, axis=1), parents[kept]))

    def _best_runs(
        self, rest: Floats, costs: list[tuple[Floats, Floats]], state_if_on: Ints
    ) -> tuple[Floats, Ints, Flags]:
        """The new plans' bounds, parents and cells, given each parent's cost per cell if off and if on."""
        to_go = [np.zeros((len(state_if_on), len(rest)))]
        to_go[0][MAY_STOP:] = np.inf
        for off, on in costs[:0:-1]:
            least = on + to_go[-1][state_if_on]
            least[:MAY_STOP] = np.minimum(least[:MAY_STOP], off + to_go[-1][0])
            to_go.append(least)
        parents, states = np.arange(len(rest)), np.zeros(len(rest), dtype=np.int64)
        taken = np.zeros((len(costs), len(rest)), dtype=bool)
        for position, (off, on) in enumerate(costs):
            if_off = np.where(states < MAY_STOP, rest + off[parents], np.inf)
            rest = np.concatenate((if_off, rest + on[parents]))
            states = np.concatenate((0 * states, state_if_on[states]))
            parents = np.concatenate((parents, parents))
            kept = self._promising(rest + to_go.pop()[states, parents])
            rest, states, parents = rest[kept], states[kept], parents[kept]
            taken = taken.take(kept, mode="wrap", axis=1)
            taken[position] = states
        return rest, parents, taken

    def _promising(self, bounds: Floats) -> Ints:
        kept = (bounds < self._ceiling).nonzero()[0]
        if len(kept) <= self._width:
            return kept
        # Plans that tie are scrambled, or all that are kept would lean the same way.
        kept = kept[np.lexsort(((kept + len(self._trail)) * _SCRAMBLE % 2**32, bounds[kept]))]
        self.struck = min(self.struck, bounds[kept[self._width]])
        return kept[: self._width]

    def best(self) -> list[bool]:
        """The cheapest plan's cells, in the order in which they were tried."""
        plan, on = self.bounds.argmin(), list[bool]()
        for taken, parents in reversed(self._trail):
            on += taken[::-1, plan].tolist()
            plan = parents[plan]
        return on[::-1]


def _cheapest_per_future(bounds: Floats, volumes: NDArray[np.int32]) -> Ints:
    """Plans with the same volumes in the periods ahead have the same future, so the cheapest will do."""
    order = np.lexsort((bounds, *volumes))
    volumes = volumes.take(order, axis=1)
    is_first = np.ones(len(order), dtype=bool)
    is_first[1:] = (volumes[:, 1:] != volumes[:, :-1]).any(axis=0)
    return order[is_first]
