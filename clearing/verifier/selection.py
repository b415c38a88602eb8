"""The accepted volumes, checked bid by bid and added up for the other checks."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from decimal import Decimal
from itertools import groupby, product

from clearing.case import Bid, Case, Limit, at, optional_at
from clearing.result import Result
from clearing.verifier.figures import ONE, ZERO, Cell, Rejected, same_amounts, same_series


class Selection:
    """A result's accepted bids. Making one raises `Rejected` where a bid's own terms are broken."""

    def __init__(self, case: Case, result: Result) -> None:
        self.case, self.result = case, result
        self.products, self.periods = case.products, range(case.periods)
        self.tso = {area.code: area.tso for area in case.areas}
        # FCR Cooperation prices are for the whole product, and Nordic ones for an hour.
        self.hours = ONE if case.rules == "fcr-cooperation" else Decimal(case.period_minutes) / 60
        self.demand: dict[Cell, Decimal] = defaultdict(Decimal)
        for row, period in product(case.demand, self.periods):
            self.demand[row.area, row.product, period] += at(row.mw, period)

        self.lines: list[tuple[Bid, int, Decimal]] = []  # bid, period, MW above 0
        self.taken_mw: dict[str, Decimal] = {}  # accepted bids only, summed over their periods
        self._read_accepted()
        self.volume: dict[Cell, Decimal] = defaultdict(Decimal)
        self._sub_area_volume: dict[tuple[str, str, int, str], Decimal] = defaultdict(Decimal)
        for bid, period, mw in self.lines:
            self.volume[bid.area, bid.product, period] += mw
            if bid.sub_area is not None:
                self._sub_area_volume[bid.area, bid.product, period, bid.sub_area] += mw
        # What a first Nordic FCR auction bought and BSPs still hold.
        self.held: dict[Cell, Decimal] = defaultdict(Decimal)
        for award in case.earlier:
            self.held[award.area, award.product, award.period] += award.mw - award.repurchased_mw

    def _read_accepted(self) -> None:
        accepted = self.result.accepted
        listed = [bid for bid in self.case.bids if bid.id in accepted]
        if unknown := accepted.keys() - {bid.id for bid in listed}:
            raise Rejected(f"unknown bids are accepted: {sorted(unknown)}")
        for bid in listed:
            volumes = accepted[bid.id]
            if len(volumes) != bid.length:
                raise Rejected(f"bid {bid.id!r} needs one volume for each of its {bid.length} periods")
            if any(volumes):
                self._check_terms(bid, volumes)
                self.taken_mw[bid.id] = sum(volumes, ZERO)
                self.lines += [(bid, period, mw) for period, mw in enumerate(volumes, bid.period) if mw]

    def _check_terms(self, bid: Bid, volumes: list[Decimal]) -> None:
        for mw in filter(None, volumes):
            if mw != bid.mw and not (self.least_mw(bid) <= mw < bid.mw and mw == int(mw)):
                raise Rejected(f"bid {bid.id!r} does not offer the {mw} MW that are accepted")
        if bid.length > 1:
            if self.case.rules == "nordic-frr" and min(volumes) != max(volumes):
                raise Rejected(f"block {bid.id!r} is not accepted with the same MW in all of its periods")
            shortest = min(len(list(run)) for running, run in groupby(volumes, bool) if running)
            if shortest < (bid.min_length or bid.length):
                raise Rejected(f"block {bid.id!r} runs for less than its minimum duration")

    def least_mw(self, bid: Bid) -> Decimal:
        """The smallest volume at which the bid can be accepted."""
        return bid.mw if bid.indivisible or self.case.rules == "nordic-fcr" else bid.min_mw or ONE

    def volume_under(self, limit: Limit, period: int) -> Decimal:
        cells = [(area, limit.product, period) for area in limit.areas]
        if limit.sub_area is not None:
            return sum((self._sub_area_volume[(*cell, limit.sub_area)] for cell in cells), ZERO)
        return sum((self.volume[cell] + self.held[cell] for cell in cells), ZERO)

    def missing_mw(self, limit: Limit, period: int) -> Decimal:
        minimum = optional_at(limit.min_mw, period)
        return max(ZERO, minimum - self.volume_under(limit, period)) if minimum else ZERO


def covers(limit: Limit, bid: Bid) -> bool:
    return limit.product == bid.product and bid.area in limit.areas and limit.sub_area in (None, bid.sub_area)


def check_maximums(selection: Selection) -> None:
    """Maximums are never exceeded. One that an earlier auction has passed just leaves no room."""
    for limit, period in product(selection.case.limits, selection.periods):
        maximum = optional_at(limit.max_mw, period)
        if maximum is not None and (volume := selection.volume_under(limit, period)) > maximum:
            held = sum(selection.held[area, limit.product, period] for area in limit.areas)
            if volume > held:
                raise Rejected(
                    f"{volume} MW in {limit.areas} in period {period} exceed the maximum {maximum}"
                )


def check_unmet_minimums(selection: Selection, limits: Iterable[Limit]) -> None:
    stated, due = Counter[object](), Counter[object]()
    for row in selection.result.unmet_minimums or ():
        stated[frozenset(row.areas), row.product, row.sub_area, tuple(row.mw)] += any(row.mw)
    for limit in limits:
        missing = tuple(selection.missing_mw(limit, period) for period in selection.periods)
        due[frozenset(limit.areas), limit.product, limit.sub_area, missing] += any(missing)
    if stated != due:
        raise Rejected(f"unmet_minimums lacks {list(due - stated)} and wrongly has {list(stated - due)}")


def check_shortfall(selection: Selection, due: Mapping[tuple[str, int], Decimal]) -> None:
    stated = selection.result.shortfall
    for name in {*selection.products, *stated}:
        series = [due.get((name, period), ZERO) for period in selection.periods]
        same_series(f"the shortfall of {name}", stated.get(name), series)


def stated_unmet_demand(selection: Selection) -> dict[Cell, Decimal]:
    unmet: dict[Cell, Decimal] = defaultdict(Decimal)
    for area, rows in (selection.result.unmet_demand or {}).items():
        for name, series in rows.items():
            if area not in selection.tso or len(series) != len(selection.periods):
                raise Rejected(f"unmet_demand of {area} needs a known area and one value for each period")
            unmet.update({(area, name, period): mw for period, mw in enumerate(series)})
    return unmet


def check_unmet_demand(selection: Selection, due: Mapping[Cell, Decimal]) -> None:
    same_amounts("unmet_demand", stated_unmet_demand(selection), due)


def check_prices(selection: Selection, due: Mapping[Cell, Decimal | None]) -> None:
    stated = selection.result.prices
    listed = {(area, name) for area, rows in stated.items() for name in rows}
    for area, name in sorted(listed.union(product(selection.tso, selection.products))):
        series = [due.get((area, name, period)) for period in selection.periods]
        same_series(f"the price of {name} in {area}", stated.get(area, {}).get(name), series)
