"""aFRR and mFRR cleared in one model, beside the same days with aFRR cleared first."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal
from operator import attrgetter

from django.conf import settings
from django.db.models import QuerySet
from msgspec import Struct

from clearing.joint import clear_jointly
from clearing.watch import Progress
from marketportal.auctions.joint_cases import joint_cases
from marketportal.auctions.models import Run
from marketportal.charts import Chart, Trace
from marketportal.filters import money, mw
from marketportal.markets.models import Auction, Market
from marketportal.studies.comparing import Comparison
from marketportal.studies.figures import Cleared, Compared, compared
from marketportal.studies.method import Method, naming_failures
from marketportal.studies.models import Study
from marketportal.studies.report import Column, Report, Table, Value
from tabular.writing import Bars

_ZERO = Decimal(0)
_NOTES = [
    "Together, both markets share each border's capacity and the exclusive groups, and the aims hold for "
    "their sum: least shortfall, then fewest MW above the default limits, then least cost. The saving can "
    "therefore be negative on a day on which more demand is met, or fewer limits are raised.",
    "The saving is one of cost. Each market is priced by its own rules, so payments can still rise.",
    "BSPs are taken to bid as they really did. The mFRR bids that left because aFRR took their exclusive "
    "group are back in.",
]


class Finding(Struct):
    markets: list[Compared]
    real_cost: Decimal
    bound: Decimal  # on the cost of both together


class Joint(Method[Finding]):
    finding = Finding

    def auctions(self, markets: Iterable[Market], first_day: date, last_day: date) -> QuerySet[Auction]:
        """Only of days on which both are final."""
        final = super().auctions(markets, first_day, last_day)
        later = final.exclude(series__follows=None)
        return final.filter(delivery_date__in=later.values("delivery_date"))

    def examine(self, study: Study, auctions: Sequence[Auction], *, progress: Progress) -> list[Finding]:
        day = auctions[0].delivery_date
        progress(f"{day}: reading the cases")
        with naming_failures(f"aFRR and mFRR for {day}"):
            cases = joint_cases(day)
            found = clear_jointly(
                *cases,
                time_limit=2 * settings.CLEARING_TIME_LIMIT,
                progress=lambda stage: progress(f"{day}: {stage}"),
            )
        results = [(each.afrr, each.mfrr) for each in (found.sequential, found.joint)]
        markets = [
            compared(auction, Cleared(case, first), Cleared(case, second))
            for auction, case, first, second in zip(auctions, cases, *results, strict=True)
        ]
        markets[0].sides[1].cut_short |= found.joint.total.cut_short
        real_cost = sum((Run.final_of(auction).cost or _ZERO for auction in auctions), _ZERO)
        return [Finding(markets, real_cost, found.joint.total.bound)]

    def report(self, study: Study, findings: Sequence[Finding]) -> Report:
        days = [market for finding in findings for market in finding.markets]
        comparison = Comparison(days, names=("aFRR first", "Together"))
        report, savings = comparison.report(), _savings(findings)
        charts = list(report.overview.charts)
        if len(findings) > 1:  # beside the whole cost, a saving is too small to see
            saved = [first - together for first, together in map(_costs, findings)]
            charts[0] = Chart(
                "Saving", [str(row[0]) for row in savings.rows], [Trace("Saving", saved, "EUR", "bar")]
            )
        overview = replace(report.overview, charts=charts, tables=[savings, *report.overview.tables])
        return replace(
            report, headline=list(_headline(comparison)), notes=_NOTES + report.notes, overview=overview
        )


def _costs(finding: Finding) -> list[Decimal]:
    return [sum((market.sides[side].cost for market in finding.markets), _ZERO) for side in (0, 1)]


def _savings(findings: Sequence[Finding]) -> Table:
    rows: list[list[Value]] = []
    for finding in findings:
        first, together = _costs(finding)
        day = finding.markets[0].about.day
        rows.append([day, finding.real_cost, first, together, first - together, first - finding.bound])
    figures = ("Real cost", "aFRR first", "Together", "Saving", "Most that could be saved")
    note = "In EUR. A search may stop near the least cost. The last column is the proven limit."
    bars = [Bars(title="Saving in EUR", rows=range(len(rows)), labels_column=0, columns=[4])]
    return Table("Saving", [Column("Day"), *(Column(title, "money") for title in figures)], rows, note, bars)


def _headline(comparison: Comparison) -> Iterator[str]:
    first, together = comparison.total(attrgetter("cost"))
    if first > together:
        saving = first - together
        yield f"Clearing together saves {money(saving)} EUR of {money(first)} EUR ({saving / first:.2%})."
    elif first < together:
        yield f"Clearing together costs {money(together - first)} EUR more, for the aims before cost."
    else:
        yield f"Clearing together saves nothing: the cost stays at {money(first)} EUR."
    for subject, (first, together) in (
        ("The shortfall is", comparison.final_shortfall_mwh()),
        ("Missed minimums are", comparison.total_mwh(attrgetter("missed_minimums_mw"))),
        ("Capacity above the default limits is", comparison.total_mwh(attrgetter("raised_mw"))),
    ):
        if first != together:
            yield f"{subject} {mw(together)} MW×h instead of {mw(first)}."
