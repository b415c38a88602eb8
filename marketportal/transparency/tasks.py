from django.utils import timezone

from marketportal.celery import periodic, study
from marketportal.transparency.posting import claim_due, post


@periodic(seconds=15)
def sweep() -> None:
    for posting_id in claim_due(now=timezone.now()):
        post_documents.delay(posting_id)


@study  # a slow platform must not keep a worker from a gate's clearing
def post_documents(posting_id: int) -> None:
    post(posting_id, clock=timezone.now)
