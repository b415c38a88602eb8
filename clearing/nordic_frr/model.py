"""The choice of bids and cross-zonal capacity as an integer program."""

from collections import Counter, defaultdict
from collections.abc import Sequence

from clearing.case import Bid, Limit, optional_at
from clearing.nordic_frr.market import Cell, Market, Route, Selection, covers, least_mw, submitted_at
from clearing.solver import Model

_Sum = list[tuple[int, int]]


class SelectionModel:
    """The constraints, and one sum for each aim. Costs are in cents per hour."""

    def __init__(self, market: Market, bids: Sequence[Bid]) -> None:
        self.program = Model()
        self.unmet: _Sum = []
        self.raised: _Sum = []
        self.cost: _Sum = []
        self.reserved: _Sum = []
        self.volume: _Sum = []
        self.lateness: _Sum = []

        self._market = market
        self._bids = bids
        self._accepted: _Sum = []  # for each bid, a variable and the MW that one step of it stands for
        self._exchanged: dict[Route, int] = {}
        self._held: dict[Cell, _Sum] = defaultdict(list)
        self._links: dict[tuple[str, str], int] = {}
        self._groups: dict[tuple[str, str, int], _Sum] = defaultdict(list)

        self._offer_bids()
        self._accept_one_of_each_group()
        self._reserve_capacity()
        self._meet_demand()
        for limit in market.case.limits:
            self._keep_within(limit)

    def selection(self, values: Sequence[int]) -> Selection:
        return Selection(
            {
                bid.id: values[steps] * step_mw
                for bid, (steps, step_mw) in zip(self._bids, self._accepted, strict=True)
                if values[steps]
            },
            Counter({route: values[mw] for route, mw in self._exchanged.items() if values[mw]}),
        )

    def _offer_bids(self) -> None:
        """A block holds the same MW in all of its periods (aFRR rules, Article 4(2)(a))."""
        places = {time: place for place, time in enumerate(dict.fromkeys(map(submitted_at, self._bids)))}
        for bid in self._bids:
            accepted = steps, step_mw = self._volume_of(bid)
            self._accepted.append(accepted)
            for period in bid.periods:
                self._held[bid.area, bid.product, period].append(accepted)
            total_mw = step_mw * bid.length
            self.cost.append((steps, total_mw * int(bid.price * 100)))
            self.volume.append((steps, total_mw))
            if place := places[submitted_at(bid)]:
                self.lateness.append((steps, total_mw * place))

    def _volume_of(self, bid: Bid) -> tuple[int, int]:
        """Nothing, or from the bid's minimum up to its volume. A freely divisible bid needs no switch."""
        least, most = least_mw(bid), int(bid.mw)
        if least == 1 and bid.link is None and bid.exclusive is None:
            return self.program.variable(most), 1
        switch = self._switch_of(bid)
        if least == most:
            return switch, most
        mw = self.program.variable(most)
        self.program.constrain([(mw, 1), (switch, -most)], high=0)
        self.program.constrain([(mw, 1), (switch, -least)], low=0)
        return mw, 1

    def _switch_of(self, bid: Bid) -> int:
        """Whether the bid is accepted. A linked pair shares one answer (aFRR rules, Article 4(2)(b))."""
        if bid.link is None:
            switch = self.program.variable()
        elif (switch := self._links.get((bid.bsp, bid.link), -1)) < 0:
            switch = self._links[bid.bsp, bid.link] = self.program.variable()
        if bid.exclusive is not None:
            self._groups[bid.bsp, bid.exclusive, bid.period].append((switch, 1))
        return switch

    def _accept_one_of_each_group(self) -> None:
        """At most one bid of an exclusive group in each period (aFRR rules, Article 4(4))."""
        for switches in self._groups.values():
            self.program.constrain(switches, high=1)

    def _reserve_capacity(self) -> None:
        """Exchanges share a border, whose limit can be raised (allocation methodology, Article 5(1))."""
        for capacity in self._market.capacities:
            reserved = []
            for route in capacity.routes:
                mw = self._exchanged[route] = self.program.variable(capacity.ceiling_mw)
                self._held[route.origin].append((mw, -1))
                self._held[route.destination].append((mw, 1))
                self.cost.append((mw, int(capacity.value * 100)))
                reserved.append((mw, 1))
            raised = self.program.variable(capacity.ceiling_mw - capacity.default_mw)
            self.program.constrain([*reserved, (raised, -1)], high=capacity.default_mw)
            self.reserved += reserved
            self.raised.append((raised, 1))

    def _meet_demand(self) -> None:
        """Each zone holds its demand, which the fallback can reduce (aFRR rules, Article 7(1) and (6))."""
        for cell in sorted(self._held.keys() | self._market.demand_mw.keys()):
            self._at_least(self._held[cell], self._market.demand_mw[cell])

    def _keep_within(self, limit: Limit) -> None:
        """The volume accepted in some zones or a sub-area (allocation methodology, Article 5(2))."""
        volumes: list[_Sum] = [[] for _ in self._market.periods]
        for bid, accepted in zip(self._bids, self._accepted, strict=True):
            if covers(limit, bid):
                for period in bid.periods:
                    volumes[period].append(accepted)
        for period, volume in enumerate(volumes):
            if min_mw := optional_at(limit.min_mw, period):
                self._at_least(volume, int(min_mw))
            if (max_mw := optional_at(limit.max_mw, period)) is not None:
                self.program.constrain(volume, high=int(max_mw))

    def _at_least(self, volume: _Sum, mw: int) -> None:
        missing = (self.program.variable(mw), 1)
        self.program.constrain([*volume, missing], low=mw)
        self.unmet.append(missing)
