from django.conf import settings
from django.utils import timezone

from marketportal.celery import periodic
from marketportal.markets.calendar import extend_calendar
from marketportal.markets.rates import fetch_rates


@periodic(seconds=60)
def keep_calendar() -> None:
    extend_calendar(now=timezone.now())


@periodic(seconds=1800)
def fetch_ecb_rates() -> None:
    if settings.ECB_RATES_URL:
        fetch_rates(settings.ECB_RATES_URL, now=timezone.now())
