"""A case in the terms that selection, pricing and settlement share."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from decimal import ROUND_CEILING, Decimal
from math import floor
from operator import attrgetter
from typing import NamedTuple

from clearing.case import LOAD_STEP, Bid, Border, Case, Element, Limit, at, optional_at
from clearing.money import CENT

# One zone's market for one direction: area, product, period.
Cell = tuple[str, str, int]

_UNTIMED = datetime.min.replace(tzinfo=UTC)


class Route(NamedTuple):
    """A way to export one product to a neighbouring zone in one period."""

    exporter: str
    importer: str
    product: str
    period: int

    @property
    def origin(self) -> Cell:
        return self.exporter, self.product, self.period

    @property
    def destination(self) -> Cell:
        return self.importer, self.product, self.period


@dataclass(frozen=True, eq=False)
class Capacity:
    """What one direction of a border has left for this market in one period."""

    border: Border
    period: int
    default_mw: int
    ceiling_mw: int
    value: Decimal
    routes: tuple[Route, Route]


@dataclass(frozen=True, eq=False)
class Margin:
    """What a critical network element has left for this market in one period. Loads count `LOAD_STEP`s."""

    element: Element
    period: int
    ram_mw: Decimal
    default: int
    ceiling: int
    load_per_mw: dict[Capacity, int]  # of the borders that load it


@dataclass(frozen=True)
class Selection:
    accepted_mw: dict[str, int]  # by bid id, in each of the bid's periods
    exchanged_mw: Counter[Route]

    def reserved_mw(self, capacity: Capacity) -> int:
        """Reservations add up and are never netted (allocation methodology, Article 8(7))."""
        return sum(self.exchanged_mw[route] for route in capacity.routes)

    def load(self, margin: Margin) -> int:
        return sum(load * self.reserved_mw(capacity) for capacity, load in margin.load_per_mw.items())

    def fills(self, margin: Margin) -> bool:
        """Whole MW seldom fit exactly, so an element is full once some border's next MW would not fit."""
        loads = margin.load_per_mw.values()
        return bool(loads) and self.load(margin) + max(loads) > margin.default


class Market:
    """A case with its parts in a fixed order, so that the order of the input cannot change the result."""

    def __init__(self, case: Case) -> None:
        self.case = case
        self.hours = Decimal(case.period_minutes) / 60
        self.areas = sorted(area.code for area in case.areas)
        self.products = case.products
        self.periods = range(case.periods)
        # The earliest first. A bid without a time counts as earlier than any with one.
        self.bids = sorted(sorted(case.bids, key=attrgetter("id")), key=submitted_at)
        self.demand_mw: Counter[Cell] = Counter()
        for row in case.demand:
            for period in self.periods:
                self.demand_mw[row.area, row.product, period] += int(at(row.mw, period))
        self.capacities = [
            _capacity(border, period)
            for border in sorted(case.borders, key=attrgetter("source", "target"))
            for period in self.periods
        ]
        self.capacity_of = {route: capacity for capacity in self.capacities for route in capacity.routes}
        self.margins = [
            _margin(element, period, ram_mw, self.capacities[period :: case.periods])
            for element in sorted(case.elements, key=attrgetter("name"))
            for period in self.periods
            if (ram_mw := optional_at(element.ram_mw, period)) is not None
        ]

    def accepted(self, selection: Selection) -> list[tuple[Bid, int]]:
        """The accepted bids with their MW, the earliest first."""
        accepted_mw = selection.accepted_mw
        return [(bid, accepted_mw[bid.id]) for bid in self.bids if bid.id in accepted_mw]

    def spare_mw(self, selection: Selection) -> Counter[Cell]:
        """What each zone holds after its exchanges, less its demand. A shortfall is negative."""
        spare: Counter[Cell] = Counter()
        spare.subtract(self.demand_mw)
        for bid, mw in self.accepted(selection):
            for period in bid.periods:
                spare[bid.area, bid.product, period] += mw
        for route, mw in selection.exchanged_mw.items():
            spare[route.origin] -= mw
            spare[route.destination] += mw
        return spare


def submitted_at(bid: Bid) -> datetime:
    instant = bid.submitted_at or _UNTIMED
    return instant if instant.tzinfo else instant.replace(tzinfo=UTC)


def least_mw(bid: Bid) -> int:
    """The smallest volume at which a bid can be accepted."""
    return int(bid.mw if bid.indivisible else bid.min_mw or 1)


def covers(limit: Limit, bid: Bid) -> bool:
    return bid.product == limit.product and bid.area in limit.areas and limit.sub_area in (None, bid.sub_area)


def raised_percent(row: Border | Element, period: int, *, mw: Decimal, of_mw: Decimal) -> Decimal:
    """The least percentage that has room for both markets, in hundredths of a point."""
    needed = 100 * (mw + at(row.reserved_mw, period)) / of_mw
    return min(needed.quantize(CENT, ROUND_CEILING), at(row.max_percent, period))


def _capacity(border: Border, period: int) -> Capacity:
    """A share of the NTC, less what an earlier market reserved (allocation methodology, Article 5(1))."""
    default_mw, ceiling_mw = (
        max(
            0,
            floor(at(border.ntc_mw, period) * at(percent, period) / 100)
            - int(at(border.reserved_mw, period)),
        )
        for percent in (border.limit_percent, border.max_percent)
    )
    # Activating downward capacity draws energy towards the zone that exports it.
    routes = (
        Route(border.source, border.target, "up", period),
        Route(border.target, border.source, "down", period),
    )
    return Capacity(border, period, min(default_mw, ceiling_mw), ceiling_mw, at(border.value, period), routes)


def _margin(element: Element, period: int, ram_mw: Decimal, capacities: Sequence[Capacity]) -> Margin:
    """A reservation that would relieve the element counts as nothing, since it may never be activated."""
    default, ceiling = (
        max(0, floor((ram_mw * at(percent, period) / 100 - at(element.reserved_mw, period)) / LOAD_STEP))
        for percent in (element.limit_percent, element.max_percent)
    )
    ptdf = Counter({area: int(at(factors, period) / LOAD_STEP) for area, factors in element.ptdf.items()})
    loads = {
        capacity: load
        for capacity in capacities
        if (load := ptdf[capacity.border.source] - ptdf[capacity.border.target]) > 0
    }
    return Margin(element, period, ram_mw, default, ceiling, loads)
