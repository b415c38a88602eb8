from django.utils import timezone

from marketportal.celery import periodic
from settlement.month_end import draft_due_months


@periodic(seconds=60)
def draft_months() -> None:
    draft_due_months(now=timezone.now())
