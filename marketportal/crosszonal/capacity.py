"""A delivery day's NTC and limits on each border, period by period."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import TypeVar

from django.db.models import OuterRef, Q, Subquery

from marketportal.crosszonal.forecast import at_same_clock_time
from marketportal.crosszonal.models import Border, DefaultLimit, Ntc, SecurityLimit
from marketportal.crosszonal.models.borders import CEILING_PERCENT, DEFAULT_PERCENT
from marketportal.markets.clock import Period, periods_of
from marketportal.markets.models import Auction
from marketportal.markets.models.dated import per_period

Row = TypeVar("Row", Ntc, SecurityLimit)

_EARLIER_DAYS = 7  # how many of a border's days are searched for an hour that lacks NTC


@dataclass(frozen=True)
class DayNtc:
    mw: list[Decimal]
    borrowed_from: date | None = None  # the oldest day that stands in for missing periods
    lacking: bool = False  # some periods have no NTC on any day, and count as 0 MW


@dataclass(frozen=True)
class Limits:
    """Percentages of the NTC in one period. `limit` is never above `ceiling`."""

    default: int
    limit: Decimal
    ceiling: Decimal
    reason: str


def quarter_ntc(borders: Sequence[Border], day: date) -> dict[Border, list[Ntc | None]]:
    """The row that counts in each quarter of an hour."""
    rows = _by_border(Ntc.objects.filter(Ntc.holding_on(day), border__in=borders))
    return {border: per_period(rows[border.pk], day, periods_of(day, 15)) for border in borders}


def ntc_of(auction: Auction, borders: Sequence[Border]) -> dict[Border, DayNtc]:
    """A period without NTC takes that of the same clock time on the latest day that has one."""
    day = auction.delivery_date
    quarters = quarter_ntc(borders, day)
    borrowed: dict[Border, date] = {}
    searched = dict.fromkeys(borders, day)
    for _ in range(_EARLIER_DAYS):
        searched = _latest_days({border: at for border, at in searched.items() if None in quarters[border]})
        if not searched:
            break
        held = Q(*(Q(Ntc.holding_on(at), border=border) for border, at in searched.items()), _connector=Q.OR)
        rows = _by_border(Ntc.objects.filter(held))
        for border, at in searched.items():
            earlier = at_same_clock_time(per_period(rows[border.pk], at, periods_of(at, 15)), at, day)
            filled = [own or other for own, other in zip(quarters[border], earlier, strict=True)]
            if filled != quarters[border]:
                quarters[border], borrowed[border] = filled, at
    return {
        border: DayNtc(
            [
                min(row.mw if row else Decimal(0) for row in part)
                for part in quarters_by_period(rows, auction.periods)
            ],
            borrowed.get(border),
            None in rows,
        )
        for border, rows in quarters.items()
    }


def limits_of(auction: Auction, borders: Sequence[Border]) -> dict[Border, list[Limits]]:
    """The default limit and the ceiling, lowered by whatever either TSO has set for security."""
    day = auction.delivery_date
    announced = DefaultLimit.objects.filter(first_day__lte=day).order_by("first_day")
    defaults = dict(announced.values_list("border", "percent"))
    rows = _by_border(SecurityLimit.objects.filter(SecurityLimit.holding_on(day)))
    table = {}
    for border in borders:
        of_tsos = [
            per_period([row for row in rows[border.pk] if row.tso_id == tso], day, periods_of(day, 15))
            for tso in sorted({row.tso_id for row in rows[border.pk]})
        ]
        parts = [quarters_by_period(quarters, auction.periods) for quarters in of_tsos]
        table[border] = [
            _lowered(
                defaults.get(border.pk, DEFAULT_PERCENT),
                [row for part in parts for row in part[period.index] if row],
            )
            for period in auction.periods
        ]
    return table


def _lowered(default: int, rows: Sequence[SecurityLimit]) -> Limits:
    ceilings = [row.max_percent for row in rows if row.max_percent is not None]
    limits = [row.limit_percent for row in rows if row.limit_percent is not None]
    ceiling = min([Decimal(CEILING_PERCENT), *ceilings])
    reasons = [row.reason for row in rows if (row.limit_percent, row.max_percent) != (None, None)]
    return Limits(
        default, min(Decimal(default), ceiling, *limits), ceiling, "; ".join(dict.fromkeys(reasons))
    )


def _latest_days(before: dict[Border, date]) -> dict[Border, date]:
    """Of each border, the last day with some NTC that is earlier than its own date here."""
    latest: dict[Border, date] = {}
    for day in set(before.values()):
        ended = Ntc.objects.filter(border=OuterRef("pk"), last_day__lt=day).order_by("-last_day")
        borders = Border.objects.filter(pk__in=[border.pk for border, at in before.items() if at == day])
        for border in borders.annotate(latest=Subquery(ended.values("last_day")[:1])):
            if border.latest:
                latest[border] = border.latest
    return latest


def quarters_by_period(
    quarters: Sequence[Row | None], periods: Sequence[Period]
) -> list[Sequence[Row | None]]:
    """The quarters of each period. The tightest of them holds for all of it."""
    size = len(quarters) // len(periods)
    return [quarters[at : at + size] for at in range(0, len(quarters), size)]


def _by_border(rows: Iterable[Row]) -> dict[int, list[Row]]:
    grouped = defaultdict(list)
    for row in rows:
        grouped[row.border_id].append(row)
    return grouped
