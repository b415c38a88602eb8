"""Until when a border's NTC and limits may still change."""

from datetime import date, datetime, timedelta

from django.db.models import Count, Q, QuerySet

from marketportal.crosszonal.models import Border
from marketportal.crosszonal.models.borders import RULES
from marketportal.locking import lock
from marketportal.markets.deadlines import inputs_are_fixed
from marketportal.markets.models import Auction
from marketportal.markets.revising import TooLate
from tabular import InputError


def auctions_within(first_day: date, last_day: date | None) -> QuerySet[Auction]:
    return Auction.objects.filter(
        series__market__rules=RULES, delivery_date__range=(first_day, last_day or date.max)
    )


def finished_days(first_day: date, last_day: date | None) -> list[date]:
    """The days whose results are all final, in order. Until then a wrong NTC can be mended."""
    days = auctions_within(first_day, last_day).values("delivery_date").order_by("delivery_date")
    days = days.annotate(unfinished=Count("pk", filter=~Q(state=Auction.State.FINAL))).filter(unfinished=0)
    return list(days.values_list("delivery_date", flat=True))


def check_limits_open(border: Border, first_day: date, last_day: date | None, *, now: datetime) -> None:
    """Raises InputError where a result of these days is final, or TooLate where a gate must be delayed."""
    if final := final_auction(border, first_day, last_day):
        raise InputError(
            f"The result of {final} is final. The earliest first day is {final.delivery_date + timedelta(1)}."
        )
    pending = auctions_within(first_day, last_day).exclude(state=Auction.State.FINAL)
    lock(*pending, shared=True)
    if fixed := [each for each in pending.all() if inputs_are_fixed(each, now=now) and _has(each, border)]:
        raise TooLate(fixed)


def final_auction(border: Border, first_day: date, last_day: date | None) -> Auction | None:
    """The latest final auction of these days that has used this border."""
    used = auctions_within(first_day, last_day).filter(state=Auction.State.FINAL, forecasts__border=border)
    return used.order_by("delivery_date").last()


def _has(auction: Auction, border: Border) -> bool:
    return set(border.zones) <= set(auction.areas)
