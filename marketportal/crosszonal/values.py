"""An auction's forecast values and mark-ups. They follow the prices until the auction has used them."""

import hashlib
from collections.abc import Callable, Collection, Sequence
from datetime import date, timedelta
from functools import cache as memoised
from typing import TypeVar, cast

from django.core.cache import caches
from django.db.models import Max, OuterRef, Subquery

from marketportal.crosszonal import prices
from marketportal.crosszonal.forecast import (
    ERROR_DAYS,
    FIRST_MARK_UP,
    NO_SPREAD_VALUE,
    chained_mark_up,
    forecast_values,
)
from marketportal.crosszonal.models import Border, Forecast, PriceDay
from marketportal.markets.models import Auction

T = TypeVar("T")

_LONGEST_CHAIN = timedelta(days=90)  # of steps since the last stored mark-up
_CACHE_SECONDS = 24 * 3600


def forecasts_of(auction: Auction, borders: Sequence[Border]) -> dict[Border, Forecast]:
    """Those that have no key yet are provisional."""
    fixed = {row.border_id: row for row in auction.forecasts.all()}
    loose = [border for border in borders if border.pk not in fixed]
    forecasts = fixed | (_provisional(auction, loose) if loose else {})
    return {border: forecasts[border.pk] for border in borders}


def fix_forecasts(auction: Auction, borders: Sequence[Border]) -> dict[Border, Forecast]:
    """As `forecasts_of`, and no later price changes them. The caller holds the auction's lock."""
    forecasts = forecasts_of(auction, borders)
    Forecast.objects.bulk_create(row for row in forecasts.values() if row.pk is None)
    return forecasts


def _provisional(auction: Auction, borders: Sequence[Border]) -> dict[int, Forecast]:
    """Where no day has prices for the whole market, a border makes do with a day of its own two zones."""
    day, mark_ups = auction.delivery_date, _mark_ups(auction, borders)
    common = prices.reference_day(auction.areas, day)
    priced = set(
        prices.complete_days(auction.areas).values_list("area__code", flat=True).order_by().distinct()
    )
    history = memoised(lambda zones, reference: prices.history(zones, reference, reference))
    forecasts = {}
    for border in borders:
        zones = frozenset(auction.areas if common else border.zones)
        reference = common or (prices.reference_day(zones, day) if zones <= priced else None)
        values = [NO_SPREAD_VALUE] * len(auction.periods)
        if reference:
            values = forecast_values(
                history(zones, reference),
                from_zone=border.source.code,
                to_zone=border.target.code,
                delivery_date=day,
                mark_up=mark_ups[border],
                period_minutes=auction.settings.period_minutes,
            )
        forecasts[border.pk] = Forecast(
            auction=auction,
            border=border,
            day=day,
            reference_day=reference,
            mark_up=mark_ups[border],
            periods=[str(value) for value in values],
        )
    return forecasts


def _mark_ups(auction: Auction, borders: Sequence[Border]) -> dict[Border, int]:
    """A direction has one mark-up a day, so the market that clears first sets it for both."""
    first = auction.predecessor
    shared = [border for border in borders if first and set(border.zones) <= set(first.areas)]
    own = [border for border in borders if border not in shared]
    inherited = _mark_ups(first, shared) if first and shared else {}
    return inherited | (_stepped(sorted(auction.areas), own, auction.delivery_date) if own else {})


def _stepped(zones: Collection[str], borders: Sequence[Border], day: date) -> dict[Border, int]:
    """Each border's latest stored mark-up, moved on day by day."""
    stored = Forecast.objects.filter(border=OuterRef("pk"), day__lte=day).order_by("-day", "pk")
    latest = Border.objects.filter(pk__in=[border.pk for border in borders]).annotate(
        since=Subquery(stored.values("day")[:1]), mark_up=Subquery(stored.values("mark_up")[:1])
    )
    starts = {border: (border.since or date.min, border.mark_up or FIRST_MARK_UP) for border in latest}
    reference = prices.reference_day(zones, day)
    if reference is None or all(since > reference for since, _ in starts.values()):
        return {border: mark_up for border, (_, mark_up) in starts.items()}
    last_step = reference + timedelta(1)  # later days lack a full window, so they all share this answer
    earliest = max(min(since for since, _ in starts.values()), last_step - _LONGEST_CHAIN)

    def chain() -> list[int]:
        window = earliest - timedelta(ERROR_DAYS - 1)
        history = prices.history(zones, prices.reference_day(zones, window) or window, reference)
        return [
            chained_mark_up(
                history,
                from_zone=border.source.code,
                to_zone=border.target.code,
                delivery_date=last_step,
                since=max(since, earliest),
                mark_up=mark_up,
            )
            for border, (since, mark_up) in starts.items()
        ]

    return dict(zip(starts, _cached(chain, zones, last_step, starts), strict=True))


def _cached(compute: Callable[[], T], *inputs: object) -> T:
    """Public pages ask again and again. The answer holds until another price is stored."""
    version = PriceDay.objects.aggregate(Max("pk"))
    key = hashlib.sha256(repr((version, inputs)).encode()).hexdigest()
    return cast(T, caches["local"].get_or_set(f"mark-ups:{key}", compute, _CACHE_SECONDS))
