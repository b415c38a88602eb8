from django.utils import timezone

from marketportal.auctions.approval import due_for_finalising, finalise, remind_of_deadlines
from marketportal.auctions.gate import close_due_gates
from marketportal.auctions.health import note_heartbeat
from marketportal.auctions.run_states import fail_lost_runs
from marketportal.auctions.runs import clear_auction, due_for_clearing, queue_run
from marketportal.auctions.warnings import warn_of_missing_inputs
from marketportal.celery import Queue, on_queue, periodic, time_since_queued
from marketportal.locking import try_alone
from marketportal.markets.models import Auction


@periodic(seconds=3, on_one_worker=False)  # so that a worker which hangs holds up no gate
def sweep() -> None:
    """Queue whatever the database says is due, so that a lost message costs seconds and no more."""
    now, delay = timezone.now(), time_since_queued()
    close_due_gates(now=now)
    fail_lost_runs(now=now)
    for auction in due_for_finalising(now=now):
        publish.delay(auction.pk)
    for auction in due_for_clearing():
        if queue_run(auction, now=now):
            clear.delay(auction.pk)
    note_heartbeat(Queue.GENERAL, delay=delay, now=now)


@periodic(seconds=3, queue=Queue.CLEARINGS, on_one_worker=False)
def probe_clearings() -> None:
    note_heartbeat(Queue.CLEARINGS, delay=time_since_queued(), now=timezone.now())


@periodic(seconds=30, queue=Queue.STUDIES, on_one_worker=False)
def probe_studies() -> None:
    note_heartbeat(Queue.STUDIES, delay=time_since_queued(), now=timezone.now())


@periodic(seconds=30)
def remind() -> None:
    remind_of_deadlines(now=timezone.now())


@periodic(seconds=300)
def warn() -> None:
    warn_of_missing_inputs(now=timezone.now())


@on_queue(Queue.CLEARINGS, expires=60)  # by then the sweep has sent another
def clear(auction_id: int) -> None:
    clear_auction(Auction.objects.get(pk=auction_id), in_child_process=True)


@on_queue(Queue.GENERAL, expires=60)
def publish(auction_id: int) -> None:
    with try_alone(f"publish {auction_id}", everywhere=False) as alone:  # each sweep asks until it is done
        if alone:
            finalise(Auction.objects.get(pk=auction_id), now=timezone.now())
