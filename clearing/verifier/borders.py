"""Exchanges of aFRR and mFRR, and the cross-zonal capacity that they reserve."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from itertools import product
from math import floor
from typing import NamedTuple

from clearing.case import Border, at
from clearing.verifier.figures import ZERO, Cell, Rejected, same, same_series, to_cent
from clearing.verifier.payments import Line, check_lines, stated_lines
from clearing.verifier.selection import Selection

_UNCONGESTED_VALUE = Decimal("0.1")


@dataclass(eq=False)
class Capacity:
    """One direction of a border in one period."""

    border: Border
    period: int
    used_mw: Decimal = ZERO
    loads_a_full_element: bool = False

    def room_mw(self, percent: Decimal) -> Decimal:
        share = floor(percent * at(self.border.ntc_mw, self.period) / 100)
        return max(ZERO, share - at(self.border.reserved_mw, self.period))

    @property
    def value(self) -> Decimal:
        return at(self.border.value, self.period)

    @property
    def default_mw(self) -> Decimal:
        return self.room_mw(at(self.border.limit_percent, self.period))

    @property
    def ceiling_mw(self) -> Decimal:
        return self.room_mw(at(self.border.max_percent, self.period))

    @property
    def raised_mw(self) -> Decimal:
        return max(ZERO, self.used_mw - self.default_mw)

    @property
    def uncongested(self) -> bool:
        return (
            self.used_mw < self.default_mw
            and self.value <= _UNCONGESTED_VALUE
            and not self.loads_a_full_element
        )


class Flow(NamedTuple):
    exporter: Cell
    importer: Cell
    mw: Decimal
    capacity: Capacity


class Grid:
    """A result's exchanges. Making one raises `Rejected` where a border cannot carry them."""

    def __init__(self, selection: Selection) -> None:
        self._selection = selection
        self.capacities = {
            (border.source, border.target, period): Capacity(border, period)
            for border, period in product(selection.case.borders, selection.periods)
        }
        self.flows: list[Flow] = []
        self._read_exchanges()
        for (source, target, period), capacity in self.capacities.items():
            if capacity.used_mw and capacity.used_mw > capacity.ceiling_mw:
                raise Rejected(f"{source}>{target} is reserved above its ceiling in period {period}")

    def _read_exchanges(self) -> None:
        exchanges = self._selection.result.exchanges
        if exchanges is None or len({(row.source, row.target, row.product) for row in exchanges}) < len(
            exchanges
        ):
            raise Rejected("exchanges is missing, or lists an exchange twice")
        for row in exchanges:
            what = f"the exchange of {row.product} from {row.source} to {row.target}"
            if len(row.mw) != len(self._selection.periods) or any(mw < 0 or mw != int(mw) for mw in row.mw):
                raise Rejected(f"{what} needs whole MW, from 0, for each period")
            # Downward capacity reserves the opposite direction, and nothing is netted.
            ends = (row.source, row.target) if row.product == "up" else (row.target, row.source)
            for period, mw in enumerate(row.mw):
                if not mw:
                    continue
                capacity = self.capacities.get((*ends, period))
                if capacity is None or row.product not in self._selection.products:
                    raise Rejected(f"{what} has no border or no such product")
                capacity.used_mw += mw
                exporter, importer = (row.source, row.product, period), (row.target, row.product, period)
                self.flows.append(Flow(exporter, importer, mw, capacity))

    def check_settlement(self, prices: Mapping[Cell, Decimal]) -> None:
        """The importer pays its price and the exporter gets its own. The two TSOs halve the difference."""
        selection = self._selection
        due: dict[Line, Decimal] = {}
        income: dict[Capacity, Decimal] = defaultdict(Decimal)
        for flow in self.flows:
            (source, name, period), target = flow.exporter, flow.importer[0]
            earned, paid = (
                to_cent(flow.mw * selection.hours * prices[cell]) for cell in (flow.exporter, flow.importer)
            )
            line = Line(
                selection.tso[source], selection.tso[target], "exchange", f"{source}>{target}", name, period
            )
            due[line] = earned
            due[line._replace(kind="congestion_income")] = to_cent((paid - earned) / 2)
            income[flow.capacity] += paid - earned
        check_lines(selection, stated_lines(selection), due)
        self._check_allocations(income)

    def _check_allocations(self, income: Mapping[Capacity, Decimal]) -> None:
        selection = self._selection
        rows = selection.result.allocations or []
        borders = sorted((border.source, border.target) for border in selection.case.borders)
        same("the list of allocations", sorted((row.source, row.target) for row in rows), borders)
        for row in rows:
            place = f"{row.source}>{row.target}"
            due = [self.capacities[row.source, row.target, period] for period in selection.periods]
            same_series(f"the allocation of {place}", row.mw, [each.used_mw for each in due])
            same_series(f"raised_mw of {place}", row.raised_mw, [each.raised_mw for each in due])
            same_series(f"the income of {place}", row.congestion_income, [income[each] for each in due])
            if len(row.percent) != len(due) or not all(map(_is_limit_applied, due, row.percent)):
                raise Rejected(f"percent of {place} is not the least that has room for its allocation")


def _is_limit_applied(capacity: Capacity, percent: Decimal) -> bool:
    """The rules leave the rounding of a raised percentage open, so it may be up to one point over."""
    if not capacity.raised_mw:
        return percent == at(capacity.border.limit_percent, capacity.period)
    fits = capacity.room_mw(percent - 1) < capacity.used_mw <= capacity.room_mw(percent)
    return fits and percent <= at(capacity.border.max_percent, capacity.period)
