from django.utils import timezone

from marketportal.celery import periodic
from marketportal.crosszonal.entsoe import fetch_missing_prices, report_failure
from marketportal.crosszonal.regulators import mail_notices


@periodic(seconds=900)
def fetch_prices() -> None:
    now = timezone.now()
    report_failure(fetch_missing_prices(now=now), now=now)


@periodic(seconds=120)
def mail_regulators() -> None:
    mail_notices()
