"""The periods of all blocks as arrays, and each block's cheapest runs at given costs.

A cell is one block in one period. Between two cells a block has a state: 0 where it is off, and
otherwise 1 plus the periods that it must still run.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from clearing.nordic_fcr.problem import Allocation, Offer

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]

MAY_STOP = 2  # the states below this one allow the next cell to be off


class Blocks:
    def __init__(self, offers: Sequence[Offer]) -> None:
        self.offers = offers
        lengths = np.array([len(offer.periods) for offer in offers], dtype=np.int64)
        self.first: Ints = np.cumsum(lengths) - lengths
        self.owner: Ints = np.repeat(np.arange(len(offers)), lengths)
        facts = [(offer.periods.start, offer.volume, offer.price, offer.min_length) for offer in offers]
        start, volume, price, min_length = np.array(facts, dtype=np.int64).reshape(-1, 4)[self.owner].T
        cells = np.arange(len(self.owner))
        position = cells - self.first[self.owner]
        self.period: Ints = start + position
        self.volume: Ints = volume.copy()
        self.cost: Floats = (volume * price).astype(np.float64)
        # A block's last cell is followed by an end marker, one past the last cell of all.
        self.following: Ints = np.where(position + 1 < lengths[self.owner], cells + 1, len(cells))
        # By cell and state, the state after that cell is accepted.
        states = np.arange(min_length.max(initial=1) + 1)
        self.state_if_on: Ints = np.where(states == 0, min_length[:, None], np.maximum(states - 1, 1))
        self._layers = [np.flatnonzero(position == index) for index in range(lengths.max(initial=0))]

    def cells(self, block: int) -> range:
        return range(self.first[block], self.first[block] + len(self.offers[block].periods))

    def allocation(self, on: Flags) -> Allocation:
        taken: Allocation = {offer: [] for offer in self.offers}
        for block, period in zip(self.owner[on].tolist(), self.period[on].tolist(), strict=True):
            taken[self.offers[block]].append(period)
        return taken

    def cost_to_go(self, costs: Floats) -> Floats:
        """By cell and state, the least cost of that cell and the rest of its block."""
        to_go = np.zeros((len(costs) + 1, self.state_if_on.shape[1]))
        to_go[-1, MAY_STOP:] = np.inf
        for cells in reversed(self._layers):
            following = self.following[cells, None]
            least = costs[cells, None] + to_go[following, self.state_if_on[cells]]
            least[:, :MAY_STOP] = np.minimum(least[:, :MAY_STOP], to_go[following, 0])
            to_go[cells] = least
        return to_go

    def cheapest_runs(self, costs: Floats) -> Flags:
        """Which cells are on, where each block takes its cheapest runs."""
        to_go = self.cost_to_go(costs)
        on, state = np.zeros(len(costs), dtype=bool), np.zeros(len(costs) + 1, dtype=np.int64)
        for cells in self._layers:
            now, following = state[cells], self.following[cells]
            on[cells] = (now >= MAY_STOP) | (to_go[cells, now] < to_go[following, 0])
            state[following] = on[cells] * self.state_if_on[cells, now]
        return on

    def extra_cost_if_on(self, costs: Floats) -> Floats:
        """By cell, its block's least cost with that cell on, less the least with it off."""
        to_go = self.cost_to_go(costs)
        so_far = np.full_like(to_go, np.inf)
        so_far[self.first, 0] = 0
        for cells in self._layers:
            following = self.following[cells]
            so_far[following, 0] = so_far[cells, :MAY_STOP].min(axis=1)
            targets = following[:, None], self.state_if_on[cells]
            np.minimum.at(so_far, targets, so_far[cells] + costs[cells, None])
        if_on = (so_far[:-1] + to_go[self.following[:, None], self.state_if_on]).min(axis=1) + costs
        if_off = so_far[:-1, :MAY_STOP].min(axis=1) + to_go[self.following, 0]
        extra: Floats = if_on - if_off
        return extra
