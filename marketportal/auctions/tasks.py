from django.utils import timezone

from marketportal.auctions.approval import due_for_finalising, finalise, remind_of_deadlines
from marketportal.auctions.gate import close_due_gates
from marketportal.auctions.models import Heartbeat
from marketportal.auctions.run_states import fail_lost_runs
from marketportal.auctions.runs import clear_auction, due_for_clearing
from marketportal.auctions.warnings import warn_of_missing_inputs
from marketportal.celery import app, periodic
from marketportal.markets.models import Auction


@periodic(seconds=3)
def sweep() -> None:
    """Queue whatever the database says is due, so that a lost message costs seconds and no more."""
    now = timezone.now()
    close_due_gates(now=now)
    fail_lost_runs(now=now)
    for auction in due_for_finalising(now=now):
        publish.delay(auction.pk)
    for auction in due_for_clearing():
        clear.delay(auction.pk)
    Heartbeat.objects.update_or_create(pk=1, defaults={"at": now})


@periodic(seconds=30)
def remind() -> None:
    remind_of_deadlines(now=timezone.now())


@periodic(seconds=300)
def warn() -> None:
    warn_of_missing_inputs(now=timezone.now())


@app.task
def clear(auction_id: int) -> None:
    clear_auction(Auction.objects.get(pk=auction_id), in_child_process=True)


@app.task
def publish(auction_id: int) -> None:
    finalise(Auction.objects.get(pk=auction_id), now=timezone.now())
