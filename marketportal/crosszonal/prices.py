"""Storing day-ahead prices, and reading them back."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from datetime import date, datetime, timedelta

from django.db import transaction
from django.db.models import Count, QuerySet

from marketportal.audit.recording import audited
from marketportal.crosszonal.forecast import PriceHistory
from marketportal.crosszonal.models import PriceDay
from marketportal.crosszonal.price_files import DayAheadPrice, zone_code
from marketportal.locking import lock
from marketportal.markets.clock import market_date, periods_of
from marketportal.markets.models import Area

_QUARTER = timedelta(minutes=15)
_BATCH = 500


@dataclass(frozen=True)
class Stored:
    days: list[PriceDay]  # every day of a zone that had prices, as it now stands
    changed: int
    unknown: Counter[str]  # prices per zone that the portal lacks


def areas_by_zone() -> dict[str, Area]:
    """By what `zone_code` makes of an area's code, and of its EIC code."""
    return {zone_code(name): area for area in Area.objects.all() for name in (area.eic, area.code) if name}


@transaction.atomic
def store_prices(prices: Iterable[DayAheadPrice], *, source: str, now: datetime) -> Stored:
    """Each price replaces what is stored for its time."""
    areas = areas_by_zone()
    given: dict[tuple[Area, date], list[DayAheadPrice]] = defaultdict(list)
    unknown: Counter[str] = Counter()
    for price in prices:
        if area := areas.get(price.zone.upper()):
            given[area, market_date(price.start)].append(price)
        else:
            unknown[price.zone] += 1
    if not given:
        return Stored([], 0, unknown)
    zones, dates = (set(part) for part in zip(*given, strict=True))
    lock(*zones)
    held = PriceDay.objects.filter(area__in=zones, day__range=(min(dates), max(dates)))
    before = {(row.area_id, row.day): row for row in held}
    days, changed, replaced = [], [], []
    for (area, day), of_day in given.items():
        old = before.get((area.pk, day))
        quarters = _merged(day, old, of_day)
        row = PriceDay(
            area=area, day=day, quarters=quarters, complete=None not in quarters, source=source, stored_at=now
        )
        days.append(row)
        if old is None or old.quarters != quarters:
            changed.append(row)
            replaced += [old.pk] if old else []
    for at in range(0, len(replaced), _BATCH):
        PriceDay.objects.filter(pk__in=replaced[at : at + _BATCH]).delete()
    with audited(held.select_related("area")):
        PriceDay.objects.bulk_create(changed, batch_size=_BATCH)
    return Stored(days, len(changed), unknown)


def _merged(day: date, old: PriceDay | None, prices: Iterable[DayAheadPrice]) -> list[str | None]:
    periods = periods_of(day, 15)
    quarters: list[str | None] = list(old.quarters) if old else [None] * len(periods)
    for price in prices:
        first, count = (price.start - periods[0].start) // _QUARTER, price.minutes // 15
        quarters[first : first + count] = [f"{price.price_eur:.2f}"] * count
    return quarters


def complete_days(zones: Collection[str]) -> QuerySet[PriceDay]:
    return PriceDay.objects.filter(area__code__in=zones, complete=True)


def reference_day(zones: Collection[str], delivery_date: date) -> date | None:
    """The latest earlier day with prices for every zone."""
    days = complete_days(zones).filter(day__lt=delivery_date).values("day").annotate(zones=Count("area"))
    return days.filter(zones=len(zones)).order_by("-day").values_list("day", flat=True).first()


def history(zones: Collection[str], first_day: date, last_day: date) -> PriceHistory:
    rows = complete_days(zones).filter(day__range=(first_day, last_day)).select_related("area")
    return PriceHistory(
        (
            (row.area.code, quarter.start, 15, price)
            for row in rows
            for quarter, price in zip(periods_of(row.day, 15), row.prices, strict=True)
            if price is not None
        ),
        zones=zones,
    )
