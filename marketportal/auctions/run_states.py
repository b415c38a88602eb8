"""How a run comes to nothing, and how an operator asks for another."""

import logging
from datetime import datetime, timedelta
from typing import Any

from django.db import transaction
from django.db.models import Q
from django.dispatch import receiver

from marketportal.accounts.models import User
from marketportal.auctions.models import Run
from marketportal.auctions.operators import tell_operators
from marketportal.audit.recording import audited
from marketportal.bids.models import Unavailability
from marketportal.locking import lock
from marketportal.markets.gates import follower_of, gate_reopened
from marketportal.markets.models import Auction
from tabular import InputError

logger = logging.getLogger(__name__)

PRESUMED_LOST_AFTER = timedelta(minutes=1)


def builds_on_a_draft(auction: Auction) -> bool:
    """mFRR needs only aFRR's verified run. A market's second auction needs the first one's obligations."""
    return auction.predecessor is not None and auction.predecessor.market != auction.market


def lock_with_neighbours(auction: Auction) -> None:
    """Lock and reload an auction, with those whose runs rest on its runs or that its runs rest on."""
    same_day = Auction.objects.filter(delivery_date=auction.delivery_date)
    neighbours = same_day.filter(Q(series__follows=auction.series) | Q(series=auction.series.follows_id))
    lock(auction, *neighbours.exclude(series__market=auction.market))
    auction.reload()
    if auction.predecessor:
        auction.predecessor.reload()


def void_runs(auction: Auction, reason: str, *, now: datetime) -> None:
    """Drop the run that is under way or waiting, and any that rests on it. Call it under the lock."""
    with audited(auction.runs.brief()):
        auction.runs.filter(state=Run.State.RUNNING).update(ended_at=now)
        auction.runs.filter(state__in=Run.PENDING).update(state=Run.State.VOID, error=reason)
    _back_to_clearing(auction, now)


@receiver(gate_reopened)
def _void_on_reopening(auction: Auction, now: datetime, **_: Any) -> None:
    void_runs(auction, "The gate was reopened.", now=now)


@transaction.atomic
def fail_run(run: Run, error: str, *, now: datetime) -> None:
    lock_with_neighbours(run.auction)
    pending = Run.objects.filter(pk=run.pk, state__in=Run.PENDING)
    if pending.update(state=Run.State.FAILED, ended_at=now, error=error):
        _back_to_clearing(run.auction, now)
        tell_operators(
            run.auction, f"Clearing {run.auction} failed, and nothing was published", [error], now=now
        )


def fail_lost_runs(*, now: datetime) -> None:
    lost = Run.objects.brief().filter(state=Run.State.RUNNING, alive_at__lte=now - PRESUMED_LOST_AFTER)
    for run in lost:
        with transaction.atomic():
            lock_with_neighbours(run.auction)
            if lost.filter(pk=run.pk).exists():
                logger.error("The worker of %s has stopped answering", run)
                fail_run(run, "The worker has stopped answering.", now=now)


@transaction.atomic
def clear_again(auction: Auction, *, operator: User, time_limit_seconds: int, now: datetime) -> None:
    lock_with_neighbours(auction)
    check_between_gate_and_result(auction)
    void_runs(auction, f"{operator.company} asked for another run.", now=now)
    auction.runs.create(state=Run.State.QUEUED, requested_by=operator, time_limit_seconds=time_limit_seconds)


def check_between_gate_and_result(auction: Auction) -> None:
    if auction.state == Auction.State.OPEN:
        raise InputError(f"The gate of {auction} has not closed.")
    if auction.is_final:
        raise InputError(f"The result of {auction} is final.")


def _back_to_clearing(auction: Auction, now: datetime) -> None:
    if auction.state == Auction.State.REVIEW:
        auction.state = Auction.State.CLOSED
        auction.save(update_fields=["state"])
    # The rules' marks belong to one case. The next run makes its own.
    Unavailability.objects.filter(bid__auction=auction, marked_by=None).delete()
    follower = follower_of(auction)
    if follower and builds_on_a_draft(follower):
        void_runs(follower, f"{auction} is cleared again.", now=now)
