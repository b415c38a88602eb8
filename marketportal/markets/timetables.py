"""Announcing new standing gate times."""

from datetime import datetime

from django.db import transaction

from marketportal.accounts.models import User
from marketportal.markets.calendar import extend_calendar
from marketportal.markets.clock import Clock
from marketportal.markets.models import Notice, Series, Timetable
from marketportal.markets.notices import announce
from tabular import InputError


@transaction.atomic
def announce_timetable(timetable: Timetable, *, by: User, now: datetime) -> None:
    """Store a new or changed timetable. `deadlines.first_day_for` says from when it may hold."""
    timetable.save()
    _publish(timetable, f"new gate times from delivery day {timetable.valid_from}", by, now)


@transaction.atomic
def withdraw_timetable(timetable: Timetable, *, by: User, now: datetime) -> None:
    timetable.delete()
    _publish(timetable, f"the gate times announced for {timetable.valid_from} are withdrawn", by, now)


def _publish(changed: Timetable, what: str, by: User, now: datetime) -> None:
    series = changed.series
    for earlier, later in (series.follows, series), (series, series.follower):
        if earlier and later:
            _check_order(earlier, later)
    extend_calendar(now=now)
    times = series.timetables.filter(valid_from__lte=changed.valid_from).latest("valid_from")
    blocks = (
        f" A block's minimum duration is at most {times.max_block_hours} h." if times.max_block_hours else ""
    )
    notice = Notice(
        kind=Notice.Kind.GATE_TIME,
        series=series,
        title=f"{series}: {what}",
        text=f"From delivery day {changed.valid_from} the gate opens on D-{times.opens_days_before} at "
        f"{times.opens_at:%H:%M} and closes on D-1 at {times.closes_at:%H:%M} CET/CEST. Results are due by "
        f"{times.results_by:%H:%M}.{blocks}",
        published_at=now,
        current_until=Clock(0).instant(changed.valid_from),
        author=by,
    )
    announce(notice, [series.market])


def _check_order(earlier: Series, later: Series) -> None:
    """An auction neither closes nor is due before the one that it builds on."""
    for day in sorted(
        Timetable.objects.filter(series__in=[earlier, later]).values_list("valid_from", flat=True)
    ):
        first, second = earlier.timetable_on(day), later.timetable_on(day)
        if first and second and (second.closes_at < first.closes_at or second.results_by < first.results_by):
            raise InputError(
                f"From {day}, {later} would close or be due before {earlier}, which it builds on. "
                f"To move both to later times, begin with {later}. For earlier times, begin with {earlier}."
            )
