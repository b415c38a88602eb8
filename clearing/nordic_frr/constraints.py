"""One market's rules as variables and constraints."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from math import inf
from typing import NamedTuple

from clearing.case import LOAD_STEP, Bid, Limit, optional_at
from clearing.nordic_frr.market import Cell, Market, Route, covers, least_mw
from clearing.solver import Model

Sum = list[tuple[int, int]]

STEPS_PER_MW = int(1 / LOAD_STEP)


class Use(NamedTuple):
    """What a market puts on a border or an element in one period, and the limits of that."""

    terms: Sum
    raised: int  # the variable for the part above `default`
    row: int
    default: int
    ceiling: int


class Constraints:
    """Adds a market to a model, and each constraint's row to the list of its period.

    Loads on elements, and what is raised in all, count in units of `unit` steps of load.
    """

    def __init__(
        self, model: Model, market: Market, rows_of_period: Sequence[list[int]], *, unit: int
    ) -> None:
        self._model, self.market, self._rows_of_period = model, market, rows_of_period
        self._unit, self._units_per_mw = unit, STEPS_PER_MW // unit
        self.accepted: list[Sum] = []  # each bid's MW
        self.exchanged: dict[Route, int] = {}
        self.groups: dict[tuple[str, str, int], Sum] = defaultdict(list)
        self.uses: dict[
            tuple[Hashable, int], Use
        ] = {}  # by a border's zones or an element's name, and period
        self.unmet: list[Sum] = [[] for _ in market.periods]
        self.raised: list[Sum] = [[] for _ in market.periods]
        self._held: dict[Cell, Sum] = defaultdict(list)
        self._links: dict[tuple[str, str], int] = {}

        self._offer_bids()
        self._accept_one_of_each_group()
        self._reserve_capacity()
        self._load_elements()
        self._meet_demand()
        for limit in market.case.limits:
            self._keep_within(limit)

    def constrain(self, period: int, terms: Sum, *, low: float = -inf, high: float = inf) -> int:
        row = self._model.constrain(terms, low=low, high=high)
        self._rows_of_period[period].append(row)
        return row

    def _offer_bids(self) -> None:
        """A block holds the same MW in all of its periods (aFRR rules, Article 4(2)(a))."""
        for bid in self.market.bids:
            mw = self._volume_of(bid)
            self.accepted.append(mw)
            for period in bid.periods:
                self._held[bid.area, bid.product, period] += mw

    def _volume_of(self, bid: Bid) -> Sum:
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
            self._rows_of_period[period].append(row)
        return [(switch, least), (rest, 1)]

    def _switch_of(self, bid: Bid) -> int:
        """Whether the bid is accepted. A linked pair shares one answer (aFRR rules, Article 4(2)(b))."""
        if bid.link is not None:
            if (bid.bsp, bid.link) not in self._links:
                self._links[bid.bsp, bid.link] = self._model.variable()
            return self._links[bid.bsp, bid.link]
        switch = self._model.variable()
        if bid.exclusive is not None:
            self.groups[bid.bsp, bid.exclusive, bid.period].append((switch, 1))
        return switch

    def _accept_one_of_each_group(self) -> None:
        """At most one bid of an exclusive group in each period (aFRR rules, Article 4(4))."""
        for (_, _, period), switches in self.groups.items():
            self.constrain(period, switches, high=1)

    def _reserve_capacity(self) -> None:
        """Exchanges share a border, whose limit can be raised (allocation methodology, Article 5(1))."""
        for capacity in self.market.capacities:
            reserved = []
            for route in capacity.routes:
                mw = self.exchanged[route] = self._model.variable(capacity.ceiling_mw)
                self._held[route.origin].append((mw, -1))
                self._held[route.destination].append((mw, 1))
                reserved.append((mw, 1))
            zones = capacity.border.source, capacity.border.target
            use = self._limit(zones, capacity.period, reserved, capacity.default_mw, capacity.ceiling_mw)
            self.raised[capacity.period].append((use.raised, self._units_per_mw))

    def _load_elements(self) -> None:
        """On a flow-based day all borders share each critical network element, whose limit can be raised."""
        for margin in self.market.margins:
            loads = {capacity: load // self._unit for capacity, load in margin.load_per_mw.items()}
            terms = [(self.exchanged[route], load) for each, load in loads.items() for route in each.routes]
            limits = margin.default // self._unit, margin.ceiling // self._unit
            use = self._limit(margin.element.name, margin.period, terms, *limits)
            self.raised[margin.period].append((use.raised, 1))

    def _limit(self, name: Hashable, period: int, terms: Sum, default: int, ceiling: int) -> Use:
        raised = self._model.variable(ceiling - default)
        row = self.constrain(period, [*terms, (raised, -1)], high=default)
        use = self.uses[name, period] = Use(terms, raised, row, default, ceiling)
        return use

    def _meet_demand(self) -> None:
        """Each zone holds its demand, which the fallback can reduce (aFRR rules, Article 7(1) and (6))."""
        for cell in sorted(self._held.keys() | self.market.demand_mw.keys()):
            _, _, period = cell
            self._at_least(period, self._held[cell], self.market.demand_mw[cell])

    def _keep_within(self, limit: Limit) -> None:
        """The volume accepted in some zones or a sub-area (allocation methodology, Article 5(2))."""
        volumes: list[Sum] = [[] for _ in self.market.periods]
        for bid, mw in zip(self.market.bids, self.accepted, strict=True):
            if covers(limit, bid):
                for period in bid.periods:
                    volumes[period] += mw
        for period, volume in enumerate(volumes):
            if min_mw := optional_at(limit.min_mw, period):
                self._at_least(period, volume, int(min_mw))
            if (max_mw := optional_at(limit.max_mw, period)) is not None:
                self.constrain(period, volume, high=int(max_mw))

    def _at_least(self, period: int, volume: Sum, mw: int) -> None:
        missing = (self._model.variable(mw), 1)
        self.constrain(period, [*volume, missing], low=mw)
        self.unmet[period].append(missing)
