from django.utils import timezone

from marketportal.celery import periodic, study
from marketportal.reports.assessing import assess, claim_due, final_auctions
from marketportal.reports.reminders import remind_of_missing_figures


@periodic(seconds=30)
def sweep() -> None:
    for auction_id in claim_due(now=timezone.now()):
        compute_benefits.delay(auction_id)


@periodic(seconds=1800)
def remind() -> None:
    remind_of_missing_figures(now=timezone.now())


@study
def compute_benefits(auction_id: int) -> None:
    assess(final_auctions().get(pk=auction_id), clock=timezone.now)
