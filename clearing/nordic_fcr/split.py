"""Cost splitting: a lower bound on one product's cost, by Lagrangian decomposition.

The cost of each block in each period is split in two. The period pays a share if it takes the block,
and the block pays the rest if it runs. Each then chooses alone. An allocation is a choice on which
they all agree, so none costs less than the sum of their own least costs, whatever the shares are.
"""

from collections import defaultdict
from itertools import compress

import numpy as np

from clearing.nordic_fcr.blocks import Blocks, Flags, Floats, Ints
from clearing.nordic_fcr.period import Period
from clearing.nordic_fcr.problem import POOL, Allocation, Offer, Problem

# Shares are multiples of a power of two, so that sums of them are exact in floating point.
_GRID = 16

# These steer how fast the bound rises, never whether it is true.
_PRICE_STEPS = 1.5 * 0.75 ** np.arange(30)
_MOMENTUM = 0.87
_FIRST_PACE, _FASTER, _SLOWER = 2.0, 1.07, 0.89
_STEP_BY_VOLUME = 0.75


class Split:
    """The best shares so far, and the `bound` that they prove. The problem's limits are left out."""

    def __init__(self, problem: Problem) -> None:
        singles: dict[int, list[Offer]] = defaultdict(list)
        for offer in problem.offers:
            if len(offer.periods) == 1:
                singles[offer.periods.start].append(offer)
        self.periods = [
            Period(need=need, singles=singles[t], steps=[step for step in problem.steps if step.period == t])
            for (t, group), need in problem.needs.items()
            if group == POOL
        ]
        self.blocks = blocks = Blocks([offer for offer in problem.offers if len(offer.periods) > 1])
        by_size = np.argsort(-blocks.volume, kind="stable")  # the largest first keeps the tables narrow
        self._cells = [by_size[blocks.period[by_size] == t] for t in range(len(self.periods))]
        self._prices = self._clearing_prices(problem)
        priced = zip(self.periods, self._prices, strict=True)
        self._floors = np.array([period.floor(price, need=period.need) for period, price in priced])
        self._worth = self._prices[blocks.period] * blocks.volume
        # At first a cell's share is its worth, plus an even part of what its block holds against it.
        lengths = np.bincount(blocks.owner)[blocks.owner]
        self._trial = self._worth + blocks.extra_cost_if_on(blocks.cost - self._worth) / lengths
        self._taken = np.ones(len(blocks.cost), dtype=bool)
        self._direction, self._pace = np.zeros(len(blocks.cost)), _FIRST_PACE
        self.bound = -np.inf
        self._last_bound, self._disagreement = self._choose()

    def improve(self, *, rounds: int, target: float, enough: float) -> None:
        """Raise the bound towards `target`, a known cost, by subgradient steps.

        A share rises where only the period wants the cell, and falls where only the block does.
        """
        weights = self.blocks.volume**_STEP_BY_VOLUME
        for _ in range(rounds):
            if self.bound >= enough or not self._disagreement.any():
                return
            self._direction = _MOMENTUM * self._direction + (1 - _MOMENTUM) * self._disagreement
            step = self._pace * (target - self.bound) / (np.abs(self._disagreement) * weights).sum()
            self._trial = self._trial + step * weights * self._direction
            bound, self._disagreement = self._choose()
            self._pace *= _FASTER if bound > self._last_bound else _SLOWER
            self._last_bound = bound

    def settled_blocks(self, *, reach: float) -> tuple[Flags, Flags]:
        """By block, whether it runs alike in all allocations within `reach` of the bound. By cell, how."""
        blocks, costs = self.blocks, self.blocks.cost - self.shares
        on = blocks.cheapest_runs(costs)
        reduced = np.where(on, self._worth - self.shares, self.shares - self._worth)
        # Turning a cell round costs its block the first term, and its period at least the second.
        penalty = np.abs(blocks.extra_cost_if_on(costs)) + np.maximum(reduced - self.gaps[blocks.period], 0)
        return np.bincount(blocks.owner, penalty <= reach) == 0, on

    def settled(self, *, reach: float) -> Allocation:
        """Reduced-cost fixing: the offers that fare alike in all allocations within `reach` of the bound."""
        is_settled, on = self.settled_blocks(reach=reach)
        settled = dict(compress(self.blocks.allocation(on).items(), is_settled))
        for t, period in enumerate(self.periods):
            for offer, reduced in zip(period.singles, period.reduced_costs(self._prices[t]), strict=True):
                if abs(reduced) - self.gaps[t] > reach:
                    settled[offer] = [t] if reduced < 0 else []
        return settled

    def volumes(self, on: Flags) -> list[int]:
        """By period, the volume of these cells."""
        volumes: list[int] = self.by_period(self.blocks.volume * on).astype(int).tolist()
        return volumes

    def _clearing_prices(self, problem: Problem) -> Floats:
        """Roughly the price per period at which supply meets the need. Any price gives a true bound."""
        blocks, needs = self.blocks, [period.need for period in self.periods]
        dearest = 1 + max(
            [0, *(offer.price for offer in problem.offers), *(step.price for step in problem.steps)]
        )
        prices: Floats = np.full(len(needs), float(dearest))
        for step in _PRICE_STEPS:
            on = blocks.cheapest_runs(blocks.cost - prices[blocks.period] * blocks.volume)
            singles = [period.supply_below(price) for period, price in zip(self.periods, prices, strict=True)]
            prices *= np.where(
                self.by_period(blocks.volume * on) + singles >= needs, 1 / (1 + step), 1 + step
            )
        return np.rint(prices)

    def _choose(self) -> tuple[float, Ints]:
        """Let all choose at the trial shares. Returns the bound, and by cell period less block."""
        blocks, shares = self.blocks, np.rint(self._trial * _GRID) / _GRID
        reduced = shares - self._worth
        floors = self._floors + self.by_period(np.minimum(reduced, 0))
        # The last cover is still a cover. A cell that would cost more than its gap to the floor is clear.
        near = np.abs(reduced) <= (self._cover_costs(shares) - floors)[blocks.period]
        self._taken = ~near & (reduced < 0)
        for period, cells, held in zip(self.periods, self._cells, self.volumes(self._taken), strict=True):
            cells = cells[near[cells]]
            self._taken[cells] = period.cheapest_blocks(blocks.volume[cells], shares[cells], held=held)
        costs, on = self._cover_costs(shares), blocks.cheapest_runs(blocks.cost - shares)
        bound = float(costs.sum() + (blocks.cost - shares)[on].sum())
        if bound > self.bound:
            self.bound, self.shares, self.period_costs, self.gaps = bound, shares, costs, costs - floors
        return bound, self._taken.astype(np.int64) - on

    def _cover_costs(self, shares: Floats) -> Floats:
        held = zip(self.periods, self.volumes(self._taken), strict=True)
        return self.by_period(shares * self._taken) + [period.cost_beside(volume) for period, volume in held]

    def by_period(self, by_cell: Floats | Ints) -> Floats:
        return np.bincount(self.blocks.period, by_cell, len(self.periods)).astype(np.float64)
