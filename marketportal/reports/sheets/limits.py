"""Limits that rose to meet demand (Article 12(5)(b)), and default limits that were raised (12(5)(c))."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from django.db.models import QuerySet

from marketportal.crosszonal.models import Allocation, Border, DefaultLimit, ElementLoad, RegulatorNotice
from marketportal.markets.clock import CET
from marketportal.markets.models import Auction
from marketportal.reports.sheets.forecasts import HOURS
from tabular import InputError
from tabular.writing import Heading, Value, Worksheet

MAX_INCIDENTS = 200_000

_PLACE = ["Market", "Border or network element"]
_COUNT, _MW, _PERCENT = "#,##0", "#,##0.0", "0.00"


class _Incident(NamedTuple):
    auction: Auction
    place: str
    span: str
    figures: Allocation | ElementLoad
    reason: str


@dataclass
class _Raises:
    incidents: int = 0
    days: set[date] = field(default_factory=set)
    hours: Decimal = Decimal(0)
    mwh: Decimal = Decimal(0)
    most_mw: Decimal = Decimal(0)
    percent_sum: Decimal = Decimal(0)
    highest_percent: Decimal = Decimal(0)


class LimitSheets:
    def __init__(self, auctions: QuerySet[Auction], last_day: date) -> None:
        self._auctions, self._last_day = auctions, last_day
        self._notices = RegulatorNotice.objects.filter(auction__in=auctions)
        self._zones = {border.pk: border.zones for border in Border.objects.all()}
        self.count = self._notices.count()
        if self.count > MAX_INCIDENTS:
            raise InputError(
                f"limits rose {self.count:,} times, and one report lists at most {MAX_INCIDENTS:,}"
            )

    def by_border(self) -> Worksheet:
        borders: dict[tuple[str, str], _Raises] = defaultdict(_Raises)
        for auction, place, _, row, _ in self._raised():
            raises = borders[auction.market.name, place]
            hours = Decimal(auction.settings.period_minutes) / 60
            raises.incidents += 1
            raises.days.add(auction.delivery_date)
            raises.hours += hours
            raises.mwh += row.raised_mw * hours
            raises.most_mw = max(raises.most_mw, row.raised_mw)
            raises.percent_sum += row.percent
            raises.highest_percent = max(raises.highest_percent, row.percent)
        headings: list[Heading | str] = [
            *_PLACE,
            Heading("Incidents", _COUNT),
            Heading("Days", _COUNT),
            Heading("Hours", HOURS),
            Heading("MW × h above the limit", HOURS),
            Heading("Most MW above it", _MW),
            Heading("Mean % applied", _PERCENT),
            Heading("Highest % applied", _PERCENT),
        ]
        rows: Iterator[list[Value]] = (
            [
                *(market, place, each.incidents, len(each.days), each.hours, each.mwh, each.most_mw),
                *(round(each.percent_sum / each.incidents, 2), each.highest_percent),
            ]
            for (market, place), each in sorted(borders.items())
        )
        note = "An incident is one place in one period of one market." if borders else "No limit was raised."
        title = "Limits raised to meet demand"
        return Worksheet("b Raised by border", headings, rows, title=title, preamble=[[note]])

    def incidents(self) -> Worksheet:
        headings: list[Heading | str] = [
            *_PLACE,
            "Delivery day",
            "CET/CEST",
            Heading("Limit, %", _PERCENT),
            Heading("Applied, %", _PERCENT),
            Heading("MW allocated", _MW),
            Heading("MW above", _MW),
            Heading("Reason", width=70),
        ]
        rows: Iterator[list[Value]] = (
            [
                *(auction.market.name, place, auction.delivery_date, span),
                *(row.limit_percent, row.percent, row.mw, row.raised_mw, reason),
            ]
            for auction, place, span, row, reason in self._raised()
        )
        return Worksheet("b Raised limits", headings, rows, title="Each raised limit, with its reason")

    def defaults(self) -> Worksheet:
        headings: list[Heading | str] = [
            "From",
            "To",
            "First delivery day",
            Heading("Default limit, %", "0"),
            "Announced, CET/CEST",
        ]
        changes = DefaultLimit.objects.filter(first_day__lte=self._last_day).order_by("first_day", "border")
        rows: list[list[Value]] = [
            [
                *self._zones[row.border_id],
                row.first_day,
                row.percent,
                row.announced_at.astimezone(CET),
                row.reason,
            ]
            for row in changes
        ]
        return Worksheet(
            "c Default limits",
            [*headings, Heading("Reason", width=70)],
            rows,
            title="Changes of a default limit, up to the report's last day",
            preamble=[] if rows else [["There were none."]],
        )

    def _raised(self) -> Iterator[_Incident]:
        for auction in self._auctions.filter(pk__in=self._notices.values("auction")).iterator():
            notices = auction.regulator_notices.values_list("border", "element", "span", "reason")
            reasons = {(border or element, span): reason for border, element, span, reason in notices}
            spans = [str(period) for period in auction.periods]
            for row in auction.allocations.filter(raised_mw__gt=0).order_by("border", "period"):
                span, place = spans[row.period], " → ".join(self._zones[row.border_id])
                yield _Incident(auction, place, span, row, reasons.get((row.border_id, span), ""))
            for load in auction.element_loads.filter(raised_mw__gt=0).order_by("name", "period"):
                span = spans[load.period]
                yield _Incident(
                    auction, f"Element {load.name}", span, load, reasons.get((load.name, span), "")
                )
