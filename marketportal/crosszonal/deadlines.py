"""Until when a border's NTC and limits may still change."""

from datetime import date, datetime, timedelta

from django.db.models import Count, Q, QuerySet

from marketportal.crosszonal.models import Border
from marketportal.crosszonal.models.borders import RULES
from marketportal.markets.models import Auction

_RECENT_AUCTIONS = 100  # reach past every auction whose gate is open


def auctions_within(first_day: date, last_day: date | None) -> QuerySet[Auction]:
    return Auction.objects.filter(
        series__market__rules=RULES, delivery_date__range=(first_day, last_day or date.max)
    )


def finished_days(first_day: date, last_day: date | None) -> list[date]:
    """The days whose results are all final, in order. Until then a wrong NTC can be mended."""
    days = auctions_within(first_day, last_day).values("delivery_date").order_by("delivery_date")
    days = days.annotate(unfinished=Count("pk", filter=~Q(state=Auction.State.FINAL))).filter(unfinished=0)
    return list(days.values_list("delivery_date", flat=True))


def auction_with_fixed_limits(
    border: Border, first_day: date, last_day: date | None, *, now: datetime
) -> Auction | None:
    """The latest auction of these days that is too near its gate for a change of this border's limits."""
    opened = auctions_within(first_day, last_day).filter(gate_opens_at__lte=now)
    for auction in opened.order_by("-delivery_date", "series")[:_RECENT_AUCTIONS]:
        fixed_at = auction.gate_closes_at - timedelta(minutes=auction.settings.inputs_close_minutes)
        if (auction.state != Auction.State.OPEN or now >= fixed_at) and set(border.zones) <= set(
            auction.areas
        ):
            return auction
    return None
