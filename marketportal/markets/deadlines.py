"""Until when an operator may still change a market's inputs and settings."""

from calendar import monthrange
from datetime import date, datetime, timedelta

from django.db.models import Max, QuerySet

from marketportal.markets.clock import market_date
from marketportal.markets.models import Auction, Market, Series, Timetable

_GATE_TIME_NOTICE = timedelta(weeks=4)
_SHORTER_OPENING_NOTICE_MONTHS = 2


def auctions_within(market: Market, first_day: date, last_day: date | None) -> QuerySet[Auction]:
    """Each day's last auction. With two a day, demand and limits may be revised until the second."""
    return Auction.objects.filter(
        series__market=market, delivery_date__range=(first_day, last_day or date.max)
    ).exclude(series__followed_by__market=market)


def last_final_day(market: Market) -> date:
    """Up to this delivery day the market's demand and limits are fixed for good."""
    final = auctions_within(market, date.min, None).filter(state=Auction.State.FINAL)
    return final.aggregate(day=Max("delivery_date"))["day"] or date.min


def inputs_are_fixed(auction: Auction, *, now: datetime) -> bool:
    return auction.state != Auction.State.OPEN or now >= auction.inputs_fixed_at


def first_unopened_day(market: Market, *, now: datetime) -> date:
    """Settings can change from this delivery day on: no bid has been made under them yet."""
    last = (
        Auction.objects.filter(series__market=market, gate_opens_at__lte=now).order_by("delivery_date").last()
    )
    return last.delivery_date + timedelta(1) if last else date.min


def first_day_for(timetable: Timetable, *, now: datetime) -> date:
    """The first delivery day from which a timetable that is announced now may hold.

    A new gate time needs four weeks' notice. Opening fewer days ahead needs two months' (Article 4(3) of
    the common and harmonised rules for the exchange and procurement of FCR).
    """
    unopened = first_unopened_day(timetable.series.market, now=now)
    earlier = timetable.series.timetables.exclude(pk=timetable.pk).filter(valid_from__lt=timetable.valid_from)
    previous = earlier.order_by("valid_from").last()
    if previous is None or previous.instants(timetable.valid_from) == timetable.instants(
        timetable.valid_from
    ):
        return unopened
    today = market_date(now)
    if timetable.opens_days_before < previous.opens_days_before:
        years, month = divmod(today.month - 1 + _SHORTER_OPENING_NOTICE_MONTHS, 12)
        year, month = today.year + years, month + 1
        notice_ends = date(year, month, min(today.day, monthrange(year, month)[1]))
        return max(unopened, notice_ends + timedelta(previous.opens_days_before))
    opening_moves = (previous.opens_days_before, previous.opens_at) != (
        timetable.opens_days_before,
        timetable.opens_at,
    )
    if opening_moves:
        return max(unopened, today + _GATE_TIME_NOTICE + timedelta(timetable.opens_days_before))
    return first_day_for_new_closing(timetable.series, now=now)


def first_day_for_new_closing(series: Series, *, now: datetime) -> date:
    return max(
        first_unopened_day(series.market, now=now), market_date(now) + _GATE_TIME_NOTICE + timedelta(1)
    )
