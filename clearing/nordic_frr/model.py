"""The choice of bids and cross-zonal capacity as an integer program."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from math import inf
from typing import NamedTuple

import numpy as np

from clearing.case import Bid, Limit, optional_at
from clearing.nordic_frr.market import Cell, Market, Route, Selection, covers, least_mw, submitted_at
from clearing.solver import Model, Program, Vector

_Sum = list[tuple[int, int]]


class Allowance(NamedTuple):
    """How many MW may be unmet in a period, and how many reserved above the default limits."""

    unmet_mw: float
    raised_mw: float


class SelectionModel:
    """The constraints, and each aim as a weight for each variable. Costs are in cents per hour."""

    def __init__(self, market: Market, *, forced: Bid | None = None) -> None:
        self._market = market
        self._model = Model()
        self.rows_of_period: list[list[int]] = [[] for _ in market.periods]
        self._accepted: list[_Sum] = []  # each bid's MW
        self._exchanged: dict[Route, int] = {}
        self._held: dict[Cell, _Sum] = defaultdict(list)
        self._links: dict[tuple[str, str], int] = {}
        self._groups: dict[tuple[str, str, int], _Sum] = defaultdict(list)
        self._unmet: list[_Sum] = [[] for _ in market.periods]
        self._raised: list[_Sum] = [[] for _ in market.periods]

        self._offer_bids()
        self._accept_one_of_each_group()
        self._reserve_capacity()
        self._meet_demand()
        for limit in market.case.limits:
            self._keep_within(limit)
        self._allowance_rows = [
            [self._constrain(period, sums[period]) for sums in (self._unmet, self._raised)]
            for period in market.periods
        ]

        terms = [(place, *term) for place, mw in enumerate(self._accepted) for term in mw]
        self._bid_places, self._bid_variables, self._bid_steps_mw = (
            np.array(terms, dtype=int).reshape(-1, 3).T
        )
        self.unmet = self._model.weights(term for terms in self._unmet for term in terms)
        self.raised = self._model.weights(term for terms in self._raised for term in terms)
        self.reserved = self._model.weights((mw, 1) for mw in self._exchanged.values())
        self.volume = self._per_variable([bid.length for bid in market.bids])
        self.cost = self._per_variable([int(bid.price * 100) * bid.length for bid in market.bids])
        self.cost += self._model.weights(
            (mw, int(market.capacity_of[route].value * 100)) for route, mw in self._exchanged.items()
        )
        self.program = replace(self._model.program(), weights=self.cost)
        if forced is not None:
            whole = np.zeros(len(self.cost), dtype=bool)
            whole[[variable for variable, _ in self._accepted[market.bids.index(forced)]]] = True
            self.program = self.program.fixing(whole, self.program.upper)

    @cached_property
    def lateness(self) -> Vector:
        """Each accepted MW counts with its bid's place among the times of submission."""
        bids = self._market.bids
        places = {time: place for place, time in enumerate(dict.fromkeys(map(submitted_at, bids)))}
        return self._per_variable([places[submitted_at(bid)] * bid.length for bid in bids])

    def allowing(self, allowances: Sequence[Allowance]) -> Program:
        """The program of least cost with each period held to its allowance."""
        high, upper = self.program.high.copy(), self.program.upper.copy()
        for period, allowance in enumerate(allowances):
            high[self._allowance_rows[period]] = allowance
            for sums, mw in zip((self._unmet, self._raised), allowance, strict=True):
                variables = [variable for variable, _ in sums[period]]
                upper[variables] = np.minimum(upper[variables], mw)
        return replace(self.program, high=high, upper=upper)

    def allowances_used(self, values: Vector) -> list[Allowance]:
        sums = self.program.matrix @ values
        return [Allowance(*sums[rows]) for rows in self._allowance_rows]

    def selection(self, values: Vector) -> Selection:
        bids = self._market.bids
        accepted_mw = np.bincount(self._bid_places, values[self._bid_variables] * self._bid_steps_mw)
        return Selection(
            {bids[place].id: int(mw) for place, mw in enumerate(accepted_mw.tolist()) if mw},
            Counter({route: int(values[mw]) for route, mw in self._exchanged.items() if values[mw]}),
        )

    def _per_variable(self, per_bid_mw: Sequence[int]) -> Vector:
        weights = np.zeros(len(self.unmet))
        np.add.at(
            weights,
            self._bid_variables,
            np.array(per_bid_mw, dtype=float)[self._bid_places] * self._bid_steps_mw,
        )
        return weights

    def _constrain(self, period: int, terms: _Sum, *, low: float = -inf, high: float = inf) -> int:
        row = self._model.constrain(terms, low=low, high=high)
        self.rows_of_period[period].append(row)
        return row

    def _offer_bids(self) -> None:
        """A block holds the same MW in all of its periods (aFRR rules, Article 4(2)(a))."""
        for bid in self._market.bids:
            mw = self._volume_of(bid)
            self._accepted.append(mw)
            for period in bid.periods:
                self._held[bid.area, bid.product, period] += mw

    def _volume_of(self, bid: Bid) -> _Sum:
        """Nothing, or the bid's minimum and any part of the rest. A freely divisible bid needs no switch."""
        least, most = least_mw(bid), int(bid.mw)
        if least == 1 and bid.link is None and bid.exclusive is None:
            return [(self._model.variable(most), 1)]
        switch = self._switch_of(bid)
        if least == most:
            return [(switch, most)]
        rest = self._model.variable(most - least)
        row = self._model.constrain([(rest, 1), (switch, least - most)], high=0)
        for period in bid.periods:
            self.rows_of_period[period].append(row)
        return [(switch, least), (rest, 1)]

    def _switch_of(self, bid: Bid) -> int:
        """Whether the bid is accepted. A linked pair shares one answer (aFRR rules, Article 4(2)(b))."""
        if bid.link is not None:
            if (bid.bsp, bid.link) not in self._links:
                self._links[bid.bsp, bid.link] = self._model.variable()
            return self._links[bid.bsp, bid.link]
        switch = self._model.variable()
        if bid.exclusive is not None:
            self._groups[bid.bsp, bid.exclusive, bid.period].append((switch, 1))
        return switch

    def _accept_one_of_each_group(self) -> None:
        """At most one bid of an exclusive group in each period (aFRR rules, Article 4(4))."""
        for (_, _, period), switches in self._groups.items():
            self._constrain(period, switches, high=1)

    def _reserve_capacity(self) -> None:
        """Exchanges share a border, whose limit can be raised (allocation methodology, Article 5(1))."""
        for capacity in self._market.capacities:
            reserved = []
            for route in capacity.routes:
                mw = self._exchanged[route] = self._model.variable(capacity.ceiling_mw)
                self._held[route.origin].append((mw, -1))
                self._held[route.destination].append((mw, 1))
                reserved.append((mw, 1))
            raised = self._model.variable(capacity.ceiling_mw - capacity.default_mw)
            self._constrain(capacity.period, [*reserved, (raised, -1)], high=capacity.default_mw)
            self._raised[capacity.period].append((raised, 1))

    def _meet_demand(self) -> None:
        """Each zone holds its demand, which the fallback can reduce (aFRR rules, Article 7(1) and (6))."""
        for cell in sorted(self._held.keys() | self._market.demand_mw.keys()):
            _, _, period = cell
            self._at_least(period, self._held[cell], self._market.demand_mw[cell])

    def _keep_within(self, limit: Limit) -> None:
        """The volume accepted in some zones or a sub-area (allocation methodology, Article 5(2))."""
        volumes: list[_Sum] = [[] for _ in self._market.periods]
        for bid, mw in zip(self._market.bids, self._accepted, strict=True):
            if covers(limit, bid):
                for period in bid.periods:
                    volumes[period] += mw
        for period, volume in enumerate(volumes):
            if min_mw := optional_at(limit.min_mw, period):
                self._at_least(period, volume, int(min_mw))
            if (max_mw := optional_at(limit.max_mw, period)) is not None:
                self._constrain(period, volume, high=int(max_mw))

    def _at_least(self, period: int, volume: _Sum, mw: int) -> None:
        missing = (self._model.variable(mw), 1)
        self._constrain(period, [*volume, missing], low=mw)
        self._unmet[period].append(missing)
