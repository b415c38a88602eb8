from django.utils import timezone

from marketportal.auctions.gate import close_due_gates
from marketportal.auctions.models import Heartbeat
from marketportal.auctions.runs import clear_auction, due_for_clearing, fail_lost_runs
from marketportal.celery import app, periodic
from marketportal.markets.models import Auction


@periodic(seconds=3)
def sweep() -> None:
    """Queue whatever the database says is due, so that a lost message costs seconds and no more."""
    now = timezone.now()
    close_due_gates(now=now)
    fail_lost_runs(now=now)
    for auction in due_for_clearing(now=now):
        clear.delay(auction.pk)
    Heartbeat.objects.update_or_create(pk=1, defaults={"at": now})


@app.task
def clear(auction_id: int, again: bool = False) -> None:
    clear_auction(Auction.objects.get(pk=auction_id), again=again)
