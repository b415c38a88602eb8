from django.utils import timezone

from marketportal.celery import periodic
from marketportal.markets.calendar import extend_calendar


@periodic(seconds=60)
def keep_calendar() -> None:
    extend_calendar(now=timezone.now())
