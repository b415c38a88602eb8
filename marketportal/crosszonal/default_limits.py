"""Changing a border's default limit (Article 5(1)(c) of the allocation methodology)."""

from datetime import datetime, timedelta

from django.core.exceptions import ValidationError
from django.db import transaction

from marketportal.accounts.models import User
from marketportal.crosszonal import regulators
from marketportal.crosszonal.models import DefaultLimit, RegulatorNotice
from marketportal.crosszonal.models.borders import DEFAULT_PERCENT, RULES, STEP_PERCENT
from marketportal.locking import lock
from marketportal.markets.clock import Clock, market_date
from marketportal.markets.models import Market, Notice
from marketportal.markets.notices import announce

# Two weeks until the first auction that applies it, which is held on the day before delivery.
NOTICE = timedelta(weeks=2, days=1)


def check_default(row: DefaultLimit, *, now: datetime) -> None:
    latest = row.border.default_limits.order_by("first_day").last()
    present = latest.percent if latest else DEFAULT_PERCENT
    if row.percent == present:
        raise ValidationError({"percent": f"{row.border} has this default already."})
    if row.percent > present + STEP_PERCENT:
        cause = (
            f"A default rises by {STEP_PERCENT} points at a time, so the next is {present + STEP_PERCENT} %."
        )
        raise ValidationError({"percent": cause})
    if row.first_day < (earliest := market_date(now) + NOTICE):
        raise ValidationError({"first_day": f"With two weeks' notice, the earliest day is {earliest}."})
    if latest and row.first_day <= latest.first_day:
        raise ValidationError(
            {"first_day": f"Choose a day after {latest.first_day}, when {present} % begins."}
        )
    if row.first_day > market_date(now) + timedelta(366):
        raise ValidationError(
            {"first_day": "Choose a day within a year: an announcement is never withdrawn."}
        )


@transaction.atomic
def announce_default(row: DefaultLimit, *, by: User, now: datetime) -> None:
    """Store the new default, and tell the regulators and the public."""
    lock(row.border)
    check_default(row, now=now)
    row.announced_at = now
    row.save()
    notice = RegulatorNotice(
        created_at=now, border=row.border, day=row.first_day, percent=row.percent, reason=row.reason
    )
    regulators.post([notice])
    public = Notice(
        title=f"The default limit on {row.border} is {row.percent} % of NTC from {row.first_day}",
        text=row.reason,
        published_at=now,
        current_until=Clock(0).instant(row.first_day),
        author=by,
    )
    announce(public, Market.objects.filter(rules=RULES))
