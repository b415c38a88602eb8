"""The calendar of auctions, which follows from the timetables."""

from datetime import date, datetime, timedelta

from django.db import transaction

from marketportal.audit.recording import audited
from marketportal.locking import lock
from marketportal.markets.clock import market_date
from marketportal.markets.models import Auction, Notice, Series

_DAYS_AHEAD = 32  # past the earliest gate opening that a timetable can have
_NOTICE = timedelta(days=7)  # how long before its gate opens an auction is listed


def schedule(series: Series, day: date) -> Auction | None:
    """The auction for this delivery day, made if need be. None before the series begins."""
    timetable = series.timetable_on(day)
    if timetable is None or series.market.settings_on(day) is None:
        return None
    auction, _ = Auction.objects.get_or_create(
        series=series, delivery_date=day, defaults=timetable.instants(day)
    )
    return auction


def extend_calendar(*, now: datetime) -> None:
    """List the coming auctions. Those whose gate has not opened yet follow a changed timetable."""
    days = [market_date(now) + timedelta(ahead) for ahead in range(1, _DAYS_AHEAD + 1)]
    listed = {(a.series_id, a.delivery_date): a for a in Auction.objects.filter(delivery_date__in=days)}
    for series in Series.objects.select_related("market").prefetch_related("timetables"):
        for day in days:
            begun = [table for table in series.timetables.all() if table.valid_from <= day]
            if not begun:
                continue
            instants = max(begun, key=lambda table: table.valid_from).instants(day)
            if auction := listed.get((series.pk, day)):
                _follow_timetable(auction, instants, now)
            elif instants["gate_opens_at"] - _NOTICE <= now < instants["gate_closes_at"]:
                schedule(series, day)


def _follow_timetable(auction: Auction, instants: dict[str, datetime], now: datetime) -> None:
    if auction.gate_opens_at > now and any(getattr(auction, name) != at for name, at in instants.items()):
        with transaction.atomic():
            lock(auction)
            auction.reload()
            if auction.notices.filter(kind=Notice.Kind.DELAY).exists():  # an announced delay stands
                for name in ("gate_closes_at", "results_due_at"):
                    instants[name] = max(instants[name], getattr(auction, name))
            with audited(still_open := Auction.objects.filter(pk=auction.pk, state=Auction.State.OPEN)):
                still_open.update(**instants)
