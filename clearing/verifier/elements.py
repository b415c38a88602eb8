"""Critical network elements: their load, their limits, and the capacity's price that follows from them."""

from collections import defaultdict
from dataclasses import dataclass
from decimal import ROUND_FLOOR, Decimal

from clearing.case import LOAD_STEP, Element, at, optional_at
from clearing.result import ElementLoad
from clearing.verifier.borders import Capacity, Grid
from clearing.verifier.figures import CENT, ZERO, Rejected, same, same_series, to_cent
from clearing.verifier.selection import Selection


@dataclass(eq=False)
class Strain:
    """One element in one period."""

    element: Element
    period: int
    load_mw: Decimal = ZERO
    full: bool = False

    def room_mw(self, percent: Decimal) -> Decimal:
        share = percent * (optional_at(self.element.ram_mw, self.period) or ZERO) / 100
        return max(ZERO, share.quantize(LOAD_STEP, ROUND_FLOOR) - at(self.element.reserved_mw, self.period))

    @property
    def default_mw(self) -> Decimal:
        return self.room_mw(at(self.element.limit_percent, self.period))

    @property
    def ceiling_mw(self) -> Decimal:
        return self.room_mw(at(self.element.max_percent, self.period))

    @property
    def raised_mw(self) -> Decimal:
        return max(ZERO, self.load_mw - self.default_mw)

    def has_limit_applied(self, percent: Decimal) -> bool:
        if not self.raised_mw:
            return percent == at(self.element.limit_percent, self.period)
        fits = self.room_mw(percent - CENT) < self.load_mw <= self.room_mw(percent)
        return fits and percent <= at(self.element.max_percent, self.period)


class Network:
    """Making one marks the grid's congested borders, and raises `Rejected` where an element is overloaded."""

    def __init__(self, selection: Selection, grid: Grid) -> None:
        self._selection, self._grid = selection, grid
        self.loaded_by: dict[Capacity, dict[Strain, Decimal]] = defaultdict(dict)  # MW of load per MW
        self._strains = {
            element.name: [self._strain(element, period) for period in selection.periods]
            for element in selection.case.elements
        }

    def _strain(self, element: Element, period: int) -> Strain:
        strain = Strain(element, period)
        if optional_at(element.ram_mw, period) is None:
            return strain
        ptdf = {area: at(element.ptdf.get(area, ZERO), period) for area in self._selection.tso}
        loads = {
            self._grid.capacities[border.source, border.target, period]: mw
            for border in self._selection.case.borders
            if (mw := ptdf[border.source] - ptdf[border.target]) > 0
        }
        strain.load_mw = sum((mw * capacity.used_mw for capacity, mw in loads.items()), ZERO)
        if strain.load_mw > strain.ceiling_mw:
            raise Rejected(f"element {element.name!r} is loaded above its ceiling in period {period}")
        room_mw = strain.default_mw - strain.load_mw
        strain.full = any(mw > room_mw for mw in loads.values())
        for capacity, mw in loads.items():
            self.loaded_by[capacity][strain] = mw
            capacity.loads_a_full_element |= strain.full
        return strain

    def check_statements(self) -> None:
        """A shadow price is tested for its sign and its place only. All that follows from it must match."""
        selection, rows = self._selection, self._selection.result.elements or []
        same("the list of elements", sorted(row.name for row in rows), sorted(self._strains))
        shadow_prices: dict[Strain, Decimal] = {}
        for row in rows:
            self._check_element(row)
            shadow_prices.update(zip(self._strains[row.name], row.shadow_price, strict=True))
        for border in selection.result.allocations or ():
            place = f"{border.source}>{border.target}"
            if not rows:
                same(
                    f"the flow-based price of {place}",
                    border.flow_based_price or border.flow_based_amount,
                    None,
                )
                continue
            day = [
                self._grid.capacities[border.source, border.target, period] for period in selection.periods
            ]
            prices = [
                to_cent(
                    sum((shadow_prices[strain] * mw for strain, mw in self.loaded_by[each].items()), ZERO)
                )
                for each in day
            ]
            amounts = [
                to_cent(each.used_mw * price * selection.hours)
                for each, price in zip(day, prices, strict=True)
            ]
            same_series(f"the flow-based price of {place}", border.flow_based_price, prices)
            same_series(f"the flow-based amount of {place}", border.flow_based_amount, amounts)

    def _check_element(self, row: ElementLoad) -> None:
        due, what = self._strains[row.name], f"element {row.name!r}"
        same_series(f"the load of {what}", row.mw, [each.load_mw for each in due])
        same_series(f"raised_mw of {what}", row.raised_mw, [each.raised_mw for each in due])
        if len(row.percent) != len(due) or not all(map(Strain.has_limit_applied, due, row.percent)):
            raise Rejected(f"percent of {what} is not the least that has room for its load")
        if len(row.shadow_price) != len(due) or any(
            price < 0 or (price and not each.full) for each, price in zip(due, row.shadow_price, strict=True)
        ):
            raise Rejected(
                f"{what} needs a shadow price from 0 for each period, which is 0 unless it is full"
            )
