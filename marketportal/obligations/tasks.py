from django.utils import timezone

from marketportal.celery import periodic
from marketportal.obligations.transfers import lapse_overdue


@periodic(seconds=30)
def lapse_transfers() -> None:
    lapse_overdue(now=timezone.now())
