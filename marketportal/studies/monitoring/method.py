"""Market monitoring's findings as charts and tables."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from decimal import ROUND_HALF_UP, Decimal
from operator import attrgetter

from clearing.watch import Progress
from marketportal.bids import unusual
from marketportal.charts import Chart, Trace
from marketportal.filters import mw
from marketportal.markets.clock import runs_of
from marketportal.markets.models import Auction
from marketportal.studies.figures import Day
from marketportal.studies.method import Method
from marketportal.studies.models import Study
from marketportal.studies.monitoring.findings import Finding, Zone, monitor
from marketportal.studies.monitoring.skipped import SHAPES
from marketportal.studies.report import Column, Report, Section, Table, Value, period_chart
from tabular.writing import Bars

HIGH_HHI = 2500  # fewer than four equal BSPs

_ZERO = Decimal(0)
_SIDES = ("offered", "accepted")
_Days = list[tuple[Day, Zone]]
_Zones = dict[tuple[str, str], _Days]  # by auction and zone
_WHERE = [Column("Auction"), Column("Zone")]
_NOTES = [
    "The HHI is the sum of the BSPs' squared shares of a zone's volume in one period, in percent: 10,000 is "
    "one BSP, and 2,500 is four equal ones. Means are weighted by volume. Imports do not count, an exclusive "
    "group counts with its largest bid, and BSPs with a common owner count apart.",
    "A BSP is pivotal if the auction, cleared again without its bids, leaves more demand or minimums unmet. "
    "That is exact: every limit, block, link and exclusive group holds, and borders may rise to their "
    "ceilings. Where several zones, products or periods could bear the same shortfall, one choice is shown.",
    "Each auction is judged by itself: what an earlier one bought or reserved is held fixed. In a first "
    "Nordic FCR auction the second's expected offers count as supply.",
    f"A bid is far from its BSP's history if its price is more than {unusual.FACTOR} times that BSP's "
    f"highest, or less than 1/{unusual.FACTOR} of its lowest, and over {unusual.LEAST_DISTANCE} EUR from it. "
    f"The history is its bids for the product in the {unusual.RECENT.days} days before, so a lasting change "
    "shows on its first day only.",
    "These figures say where to look. None of them shows misconduct.",
]


class Monitoring(Method[Finding]):
    finding = Finding

    def examine(self, study: Study, auctions: Sequence[Auction], *, progress: Progress) -> list[Finding]:
        return [monitor(auction, progress=progress) for auction in auctions]

    def report(self, study: Study, findings: Sequence[Finding]) -> Report:
        zones: _Zones = defaultdict(list)
        for finding in findings:
            for zone in finding.zones:
                zones[finding.about.series, f"{zone.area} {zone.product}"].append((finding.about, zone))
        tables = [_concentration(zones), _pivotal(findings), _skipped(zones), _outliers(findings)]
        periods = [[*key, *row] for key, days in zones.items() for row in _period_rows(days)]
        return Report(
            headline=list(_headline(findings, zones)),
            notes=list(_NOTES),
            overview=Section("Overview", list(_charts(zones)), tables),
            details=[_detail(", ".join(key), days) for key, days in zones.items()],
            appendix=[
                Table("Zones by period", [*_WHERE, *_PERIOD_COLUMNS], periods),
                _pivotal_periods(findings),
            ],
        )


def _headline(findings: Sequence[Finding], zones: _Zones) -> Iterator[str]:
    high = sum((_mean_hhi(days, "accepted") or 0) > HIGH_HHI for days in zones.values())
    yield f"The accepted volume's HHI is above {HIGH_HHI:,} in {high} of {len(zones)} zones and products."
    pivotal = sorted({each.bsp for finding in findings for each in finding.pivotal})
    yield f"Pivotal BSPs: {', '.join(pivotal)}." if pivotal else "No BSP was pivotal."
    skipped = sum((about.mwh(zone.skipped_mw) for days in zones.values() for about, zone in days), _ZERO)
    yield f"{mw(skipped)} MW×h were offered below the price and not accepted."
    yield f"Bids far from their BSP's history: {sum(len(finding.outliers) for finding in findings):,}."


def _whole(value: Decimal | None) -> int | None:
    return None if value is None else int(value.to_integral_value(ROUND_HALF_UP))


def _mean_hhi(days: _Days, side: str) -> int | None:
    weighted = total = _ZERO
    for about, zone in days:
        shares = getattr(zone, side)
        weighted += about.mwh(
            [[volume * (hhi or 0) for volume, hhi in zip(shares.mw, shares.hhi, strict=True)]]
        )
        total += about.mwh([shares.mw])
    return _whole(weighted / total) if total else None


def _by_bsp(days: _Days, side: str) -> dict[str, Decimal]:
    volumes: dict[str, Decimal] = defaultdict(Decimal)
    for _, zone in days:
        for bsp, mwh in getattr(zone, side).mwh_by_bsp.items():
            volumes[bsp] += mwh
    return volumes


def _concentration(zones: _Zones) -> Table:
    rows: list[list[Value]] = []
    for key, days in zones.items():
        won = _by_bsp(days, "accepted")
        largest = max(sorted(won), key=won.__getitem__, default=None)
        rows.append(
            [
                *key,
                len(_by_bsp(days, "offered")),
                *(_mean_hhi(days, side) for side in _SIDES),
                _whole(max((hhi for _, zone in days for hhi in zone.offered.hhi if hhi), default=None)),
                largest,
                _whole(100 * won[largest] / sum(won.values())) if largest else None,
            ]
        )
    figures = ("BSPs", "HHI offered", "HHI accepted", "Highest HHI offered")
    columns = [*_WHERE, *(Column(title, "whole") for title in figures)]
    columns += [Column("Most accepted from"), Column("Its share, %", "whole")]
    bars = [Bars(title="Mean HHI", rows=range(len(rows)), labels_column=1, columns=[3, 4])]
    return Table("Concentration", columns, rows, bars=bars)


def _charts(zones: _Zones) -> Iterator[Chart]:
    for name in dict.fromkeys(series for series, _ in zones):
        own = {zone: days for (series, zone), days in zones.items() if series == name}
        traces = [
            Trace(side.title(), [_mean_hhi(days, side) for days in own.values()], "HHI", "bar")
            for side in _SIDES
        ]
        yield Chart(f"{name}: mean HHI", list(own), traces, every_label=True)


def _pivotal(findings: Sequence[Finding]) -> Table:
    days = defaultdict(list)
    for finding in findings:
        for each in finding.pivotal:
            days[finding.about.series, each.bsp].append((finding.about, each))
    rows: list[list[Value]] = [
        [
            *key,
            len(found),
            sum((about.mwh([[Decimal(mw > 0) for mw in each.missing_mw]]) for about, each in found), _ZERO),
            max(max(each.missing_mw) for _, each in found),
            sum((about.mwh([each.missing_mw]) for about, each in found), _ZERO),
            ", ".join(dict.fromkeys(place for _, each in found for place in each.places)),
        ]
        for key, found in sorted(days.items())
    ]
    figures = [Column(title, "mw") for title in ("Hours", "Most MW missing", "MW×h missing")]
    columns = [
        Column("Auction"),
        Column("BSP"),
        Column("Days", "whole"),
        *figures,
        Column("Short without it"),
    ]
    return Table(
        "Pivotal BSPs", columns, rows, "Without any one of these, demand or a minimum could not be met."
    )


def _pivotal_periods(findings: Sequence[Finding]) -> Table:
    rows: list[list[Value]] = [
        [finding.about.series, each.bsp, finding.about.day, span, missing_mw]
        for finding in findings
        for each in finding.pivotal
        for span, missing_mw in runs_of(finding.about.periods, each.missing_mw)
        if missing_mw
    ]
    columns = [*map(Column, ("Auction", "BSP", "Day", "Hours")), Column("MW missing", "mw")]
    return Table("Pivotal BSPs by period", columns, rows)


def _skipped(zones: _Zones) -> Table:
    rows: list[list[Value]] = []
    for key, days in zones.items():
        shapes = [
            sum((about.mwh([zone.skipped_mw[place]]) for about, zone in days), _ZERO)
            for place in range(len(SHAPES))
        ]
        if any(shapes):
            rows.append([*key, sum(_by_bsp(days, "accepted").values(), _ZERO), sum(shapes, _ZERO), *shapes])
    columns = [*_WHERE, *(Column(title, "mw") for title in ("Accepted", "Skipped", *SHAPES))]
    note = "MW×h, by the shape of the bid. A bid with a minimum volume counts as indivisible."
    return Table("Skipped below the price", columns, rows, note)


def _outliers(findings: Sequence[Finding]) -> Table:
    rows: list[list[Value]] = [
        [
            *(finding.about.series, each.zone, finding.about.day, each.span, each.bsp, each.bid),
            *(each.mw, each.price, *each.usual, each.side, "yes" if each.accepted else "no"),
        ]
        for finding in findings
        for each in sorted(finding.outliers, key=attrgetter("bsp", "zone", "span", "bid"))
    ]
    columns = [*_WHERE, *map(Column, ("Day", "Hours", "BSP", "Bid")), Column("MW", "mw")]
    columns += [Column(title, "money") for title in ("Price", "Lowest before", "Highest before")]
    unjudged = sum(finding.bids_without_history for finding in findings)
    note = f"Prices are in {findings[0].about.price_unit}. Bids without a history to judge by: {unjudged:,}."
    return Table("Bids far from their history", [*columns, Column("Side"), Column("Accepted")], rows, note)


_PERIOD_COLUMNS = [
    *(Column("Day"), Column("Period"), Column("Price", "money")),
    *(Column(title, "mw") for title in ("MW offered", "MW accepted", "MW skipped")),
    *(Column(title, "whole") for title in ("HHI offered", "HHI accepted")),
]


def _period_rows(days: _Days) -> Iterator[list[Value]]:
    for about, zone in days:
        skipped = [sum(shapes, _ZERO) for shapes in zip(*zone.skipped_mw, strict=True)]
        indices = [list(map(_whole, shares.hhi)) for shares in (zone.offered, zone.accepted)]
        columns: list[Sequence[Value]] = [zone.price, zone.offered.mw, zone.accepted.mw, skipped, *indices]
        for period in about.periods:
            yield [about.day, str(period), *(column[period.index] for column in columns)]


def _detail(title: str, days: _Days) -> Section:
    axis = [(about.day, period) for about, _ in days for period in about.periods]
    traces = [
        Trace(side.title(), [_whole(hhi) for _, zone in days for hhi in getattr(zone, side).hhi], "HHI")
        for side in _SIDES
    ]
    offered, accepted = (_by_bsp(days, side) for side in _SIDES)
    rows: list[list[Value]] = [
        [bsp, offered[bsp], accepted[bsp]] for bsp in sorted(offered, key=lambda bsp: (-offered[bsp], bsp))
    ]
    columns = [Column("BSP"), Column("MW×h offered", "mw"), Column("MW×h accepted", "mw")]
    return Section(title, [period_chart("HHI in each period", axis, traces)], [Table("BSPs", columns, rows)])
