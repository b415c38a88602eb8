"""What a case must satisfy beyond its types. Each fault names its place in the case file, and its cause."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import chain, combinations, islice

from clearing.case import (
    LOAD_STEP,
    Bid,
    Border,
    Case,
    CaseError,
    Deferred,
    Earlier,
    Element,
    OptionalPerPeriod,
    PerPeriod,
)
from clearing.rulebooks import FEATURES

MAX_PERIODS = 300
MAX_ROWS = {
    "areas": 100,
    "bids": 500_000,
    "limits": 1_000,
    "borders": 1_000,
    "elements": 2_000,
    "deferred": 500_000,
    "earlier": 500_000,
}
# Beyond these a solver's floating point no longer holds a cent.
MAX_MW = Decimal(1_000_000)
MAX_PRICE = Decimal(1_000_000)

_FAULTS_SHOWN = 10
_ZERO, _CENT, _ONE, _ALL_PERCENT = Decimal(0), Decimal("0.01"), Decimal(1), Decimal(100)

_Faults = Iterator[str]
_Series = PerPeriod | OptionalPerPeriod


def validate(case: Case) -> None:
    """Raises `CaseError` with the case's first faults, one to a line."""
    # The rows are only read against a sound frame, so that one fault does not show as a thousand.
    for stage in (_frame(case), _Rows(case).faults(), _nesting(case)):
        if faults := list(islice(stage, _FAULTS_SHOWN + 1)):
            faults[_FAULTS_SHOWN:] = ["and more"] * (len(faults) - _FAULTS_SHOWN)
            raise CaseError("\n".join(faults))


def overlong_lists(case: object) -> _Faults:
    """Of a case, or of its rows before they are read."""
    for key, most in MAX_ROWS.items():
        if (count := len(getattr(case, key) or ())) > most:
            yield f"{key}: {count:,} are more than the limit of {most:,}"


def _frame(case: Case) -> _Faults:
    book = FEATURES[case.rules]
    if not 1 <= case.periods <= MAX_PERIODS:
        yield f"periods: {case.periods} is not from 1 to {MAX_PERIODS}"
    if case.period_minutes <= 0:
        yield f"period_minutes: {case.period_minutes} is not above 0"
    elif book.price_per_hour and case.period_minutes not in book.period_minutes:
        yield f"period_minutes: {case.period_minutes} is neither 15 nor 60"
    yield from overlong_lists(case)
    lists = {
        "borders": book.borders,
        "elements": book.borders,
        "deferred": book.two_auctions,
        "earlier": book.two_auctions,
    }
    for key, allowed in lists.items():
        if getattr(case, key) and not allowed:
            yield f"{key}: the rules {case.rules} have none"
    if case.deferred is not None and case.earlier:
        yield "earlier: belongs to a second auction, but deferred marks this as a first one"
    yield from _areas(case)


def _areas(case: Case) -> _Faults:
    codes = Counter(area.code for area in case.areas)
    if not codes:
        yield "areas: there is none"
    elif cause := FEATURES[case.rules].areas_fault(list(codes)):
        yield f"areas: {cause}"
    yield from (f"areas: {code!r} is listed {count} times" for code, count in codes.items() if count > 1)
    for index, area in enumerate(case.areas):
        if not (area.code.strip() and area.tso.strip()):
            yield f"areas[{index}]: code and tso must not be empty"


def _nesting(case: Case) -> _Faults:
    if FEATURES[case.rules].nested_limits:
        groups = {frozenset(limit.areas): index for index, limit in enumerate(case.limits)}
        for one, other in combinations(groups, 2):
            if not (one.isdisjoint(other) or one < other or other < one):
                yield (
                    f"limits[{groups[one]}] and limits[{groups[other]}]: {sorted(one)} and {sorted(other)} "
                    "overlap, but neither lies inside the other"
                )


def _number(key: str, value: Decimal, step: Decimal | None, most: Decimal, least: Decimal = _ZERO) -> str:
    """The number's fault, or nothing."""
    if not value.is_finite():
        return f"{key} {value} is not a number"
    if not least <= value <= most:
        return f"{key} {value} is not from {least} to {most:,}"
    if step and value != value.quantize(step):
        return f"{key} {value} is not in steps of {step}"
    return ""


class _Rows:
    """The checks of single rows yield a cause, or nothing where all is well."""

    def __init__(self, case: Case) -> None:
        self.case, self.book = case, FEATURES[case.rules]
        self.areas = {area.code for area in case.areas}

    def faults(self) -> _Faults:
        return chain(
            self._demand(),
            self._bids(),
            self._pairs(),
            self._limits(),
            self._borders(),
            self._elements(),
            self._fcr(),
        )

    def _area(self, code: str) -> str:
        return "" if code in self.areas else f"area {code!r} is not among the case's areas"

    def _product(self, product: str) -> str:
        known = self.book.products
        return "" if product in known else f"product {product!r} is not one of {', '.join(known)}"

    def _period(self, period: int) -> str:
        last = self.case.periods - 1
        return "" if 0 <= period <= last else f"period {period} is not from 0 to {last}"

    def _series(
        self, key: str, values: _Series, step: Decimal | None, most: Decimal, least: Decimal = _ZERO
    ) -> str:
        if not isinstance(values, list):
            return "" if values is None else _number(key, values, step, most, least)
        if len(values) != self.case.periods:
            return f"{key} has {len(values)} values for {self.case.periods} periods"
        causes = (
            _number(f"{key}[{t}]", mw, step, most, least) for t, mw in enumerate(values) if mw is not None
        )
        return next(filter(None, causes), "")

    def _order(self, low_key: str, lows: _Series, high_key: str, highs: _Series) -> str:
        for period in range(self.case.periods):
            low, high = (each[period] if isinstance(each, list) else each for each in (lows, highs))
            if low is not None and high is not None and low > high:
                return f"{low_key} {low} is above {high_key} {high} in period {period}"
        return ""

    def _demand(self) -> _Faults:
        first: dict[tuple[str, str], int] = {}
        for index, row in enumerate(self.case.demand):
            twin = first.setdefault((row.area, row.product), index)
            yield from _placed(
                f"demand[{index}]",
                self._area(row.area),
                self._product(row.product),
                self._series("mw", row.mw, self.book.step_mw, MAX_MW),
                f"demand[{twin}] has the same area and product" if twin != index else "",
            )

    def _bids(self) -> _Faults:
        first: dict[str, int] = {}
        step = self.book.step_mw
        for index, bid in enumerate(self.case.bids):
            twin = first.setdefault(bid.id, index)
            if cause := (
                self._area(bid.area)
                or self._product(bid.product)
                or self._period(bid.period)
                or _number("mw", bid.mw, step, MAX_MW, step)
                or _number("price", bid.price, _CENT, MAX_PRICE)
                or self._shape(bid)
                or _names(bid)
                or (twin != index and f"bids[{twin}] has the same id")
            ):
                yield f"bids[{index}] (id {bid.id!r}): {cause}"

    def _shape(self, bid: Bid) -> str:
        rules = self.case.rules
        if bid.length != 1:
            if not self.book.blocks:
                return f"length {bid.length}: the rules {rules} have no blocks"
            left = self.case.periods - bid.period
            if not 1 <= bid.length <= left:
                return f"length {bid.length} is not from 1 to the {left} periods left from its start"
        if bid.min_length is not None and bid.min_length != bid.length:
            if not self.book.minimum_duration:
                return f"the rules {rules} have no min_length"
            if not 1 <= bid.min_length <= bid.length:
                return f"min_length {bid.min_length} is not from 1 to its length of {bid.length}"
        largest = self.book.largest_indivisible_mw
        if bid.indivisible and largest is not None and bid.mw > largest:
            return f"mw {bid.mw} is above the {largest} of an indivisible bid"
        if bid.min_mw is None and bid.link is None and bid.exclusive is None:
            return ""
        terms = {
            "min_mw": self.book.minimum_volume,
            "link": self.book.links,
            "exclusive": self.book.exclusive_groups,
        }
        for key, allowed in terms.items():
            if not allowed and getattr(bid, key) is not None:
                return f"the rules {rules} have no {key}"
        if (bid.length > 1) + (bid.link is not None) + (bid.exclusive is not None) > 1:
            return "a bid can be only one of a block, half of a linked pair and part of an exclusive group"
        if bid.min_mw is None:
            return ""
        contradicts = f"min_mw {bid.min_mw} is below mw, but the bid is indivisible"
        return _number("min_mw", bid.min_mw, self.book.step_mw, bid.mw, self.book.step_mw) or (
            contradicts if bid.indivisible and bid.min_mw != bid.mw else ""
        )

    def _pairs(self) -> _Faults:
        pairs: dict[tuple[str, str], list[Bid]] = defaultdict(list)
        for bid in self.case.bids:
            if bid.link and self.book.links:
                pairs[bid.bsp, bid.link].append(bid)
        for (bsp, link), halves in pairs.items():
            if len(halves) != 2 or halves[0].product == halves[1].product:
                cause = "a link joins exactly one up bid and one down bid"
            elif len({(half.area, half.period) for half in halves}) > 1:
                cause = "both halves must be in one area and period"
            else:
                continue
            yield f"link {link!r} of {bsp!r} (bids {[half.id for half in halves[:4]]}): {cause}"

    def _limits(self) -> _Faults:
        step = self.book.step_mw
        for index, limit in enumerate(self.case.limits):
            yield from _placed(
                f"limits[{index}]",
                *map(self._area, limit.areas),
                "" if 0 < len(set(limit.areas)) == len(limit.areas) else "areas is empty or repeats an area",
                self._product(limit.product),
                "has neither min_mw nor max_mw" if limit.min_mw is None and limit.max_mw is None else "",
                self._series("min_mw", limit.min_mw, step, MAX_MW)
                or self._series("max_mw", limit.max_mw, step, MAX_MW)
                or self._order("min_mw", limit.min_mw, "max_mw", limit.max_mw),
                "" if limit.sub_area is None else self._sub_area(limit.sub_area, limit.areas),
            )

    def _sub_area(self, name: str, areas: Sequence[str]) -> str:
        if not self.book.sub_areas:
            return f"the rules {self.case.rules} have no limit on a sub_area"
        return "" if name and len(areas) == 1 else "a sub_area has a name and lies in exactly one area"

    def _borders(self) -> _Faults:
        first: dict[tuple[str, str], int] = {}
        for index, border in enumerate(self.case.borders):
            twin = first.setdefault((border.source, border.target), index)
            yield from _placed(
                f"borders[{index}]",
                self._area(border.source),
                self._area(border.target),
                f"leads from {border.source!r} to itself" if border.source == border.target else "",
                f"borders[{twin}] has the same from and to" if twin != index else "",
                self._series("ntc_mw", border.ntc_mw, None, MAX_MW),
                self._series("value", border.value, _CENT, MAX_PRICE),
                self._series("reserved_mw", border.reserved_mw, self.book.step_mw, MAX_MW),
                self._percentages(border),
            )

    def _elements(self) -> _Faults:
        first: dict[str, int] = {}
        for index, element in enumerate(self.case.elements):
            twin = first.setdefault(element.name, index)
            yield from _placed(
                f"elements[{index}]",
                "" if element.name.strip() else "name is empty",
                f"elements[{twin}] has the same name" if twin != index else "",
                self._series("ram_mw", element.ram_mw, None, MAX_MW),
                "" if element.ptdf else "ptdf names no area",
                *(
                    self._area(area) or self._series(f"ptdf.{area}", factors, LOAD_STEP, _ONE, -_ONE)
                    for area, factors in element.ptdf.items()
                ),
                self._series("reserved_mw", element.reserved_mw, LOAD_STEP, MAX_MW),
                self._percentages(element),
            )

    def _percentages(self, row: Border | Element) -> str:
        return (
            self._series("limit_percent", row.limit_percent, None, _ALL_PERCENT)
            or self._series("max_percent", row.max_percent, None, _ALL_PERCENT)
            or self._order("limit_percent", row.limit_percent, "max_percent", row.max_percent)
        )

    def _fcr(self) -> _Faults:
        for index, step in enumerate(self.case.deferred or ()):
            yield from _placed(f"deferred[{index}]", self._volume_and_price(step))
        for index, row in enumerate(self.case.earlier):
            yield from _placed(
                f"earlier[{index}]",
                self._area(row.area),
                self._volume_and_price(row)
                or _number("repurchased_mw", row.repurchased_mw, self.book.step_mw, row.mw),
            )

    def _volume_and_price(self, row: Deferred | Earlier) -> str:
        return (
            self._product(row.product)
            or self._period(row.period)
            or _number("mw", row.mw, self.book.step_mw, MAX_MW)
            or _number("price", row.price, _CENT, MAX_PRICE)
        )


def _names(bid: Bid) -> str:
    if not (bid.id and bid.bsp) or bid.link == "" or bid.exclusive == "":
        return (
            f"{next(key for key in ('id', 'bsp', 'link', 'exclusive') if getattr(bid, key) == '')} is empty"
        )
    if bid.submitted_at is not None and bid.submitted_at.tzinfo is None:
        return f"submitted_at {bid.submitted_at.isoformat()} has no time zone, such as Z or +01:00"
    return ""


def _placed(place: str, *causes: str) -> _Faults:
    return (f"{place}: {cause}" for cause in causes if cause)
