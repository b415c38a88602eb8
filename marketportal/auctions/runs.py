"""Clearing a closed auction. Any number of workers may try: one result becomes final."""

import logging
from collections.abc import Callable
from datetime import datetime, timedelta

from django.db import transaction
from django.db.models import Count
from django.urls import reverse
from django.utils import timezone

from clearing.case import Case
from clearing.engine import clear
from clearing.files import to_json
from clearing.money import cents
from clearing.result import Result
from marketportal.accounts.models import Role
from marketportal.auctions.freezing import freeze_case
from marketportal.auctions.models import Run
from marketportal.auctions.results import record_result
from marketportal.locking import lock
from marketportal.markets.models import Auction
from marketportal.notifications.outbox import notify

logger = logging.getLogger(__name__)

AUTOMATIC_ATTEMPTS = 3
PRESUMED_LOST_AFTER = timedelta(minutes=10)


def due_for_clearing(*, now: datetime) -> list[Auction]:
    waiting = Auction.objects.filter(state=Auction.State.CLOSED).annotate(attempts=Count("runs"))
    return [auction for auction in waiting.filter(attempts__lt=AUTOMATIC_ATTEMPTS) if is_ready(auction, now)]


def is_ready(auction: Auction, now: datetime) -> bool:
    """Closed, with its predecessor final, and with nobody working on it."""
    return (
        auction.state == Auction.State.CLOSED
        and (auction.predecessor is None or auction.predecessor.is_final)
        and not auction.runs.filter(
            state=Run.State.RUNNING, started_at__gt=now - PRESUMED_LOST_AFTER
        ).exists()
    )


def clear_auction(
    auction: Auction, *, again: bool = False, clock: Callable[[], datetime] = timezone.now
) -> None:
    """Freeze the case, clear it, and make the verified result final. `again` is an operator's request."""
    run = _start(auction, again, clock())
    if run is None:
        return
    try:
        with transaction.atomic():
            lock(auction)
            frozen = freeze_case(auction, now=run.started_at)
            Run.objects.filter(pk=run.pk).update(case_json=to_json(frozen.case), remarks=frozen.remarks)
        result = clear(frozen.case)  # outside any transaction, so that bids for other auctions flow on
        _make_final(run, frozen.case, result, clock())
    except Exception as error:
        logger.exception("Clearing %s failed", auction)
        _fail(run, f"{type(error).__name__}: {error}", clock())


def fail_lost_runs(*, now: datetime) -> None:
    lost = Run.objects.filter(state=Run.State.RUNNING, started_at__lte=now - PRESUMED_LOST_AFTER)
    for run in lost.defer("case_json"):
        _fail(run, "The worker gave no answer in time.", now)


@transaction.atomic
def _start(auction: Auction, again: bool, now: datetime) -> Run | None:
    lock(auction)
    auction.reload()
    if is_ready(auction, now) and (again or auction.runs.count() < AUTOMATIC_ATTEMPTS):
        return auction.runs.create(started_at=now)
    return None


@transaction.atomic
def _make_final(run: Run, case: Case, result: Result, now: datetime) -> None:
    """A run that was presumed lost may still come first, and its result is as good as any."""
    auction = run.auction
    lock(auction)
    auction.reload()
    if auction.state != Auction.State.CLOSED:
        _end(run, "Another run came first.", now)
        return
    Run.objects.filter(pk=run.pk).update(
        state=Run.State.FINAL, ended_at=now, error="", cost=cents(result.cost), result_json=to_json(result)
    )
    auction.state, auction.final_at = Auction.State.FINAL, now
    auction.save(update_fields=["state", "final_at"])
    record_result(auction, case, result, now=now)


def _end(run: Run, error: str, now: datetime) -> bool:
    running = Run.objects.filter(pk=run.pk, state=Run.State.RUNNING)
    return bool(running.update(state=Run.State.FAILED, ended_at=now, error=error))


@transaction.atomic
def _fail(run: Run, error: str, now: datetime) -> None:
    if _end(run, error, now):
        notify(
            {area.tso for area in run.auction.areas.values()},
            [Role.OPERATOR],
            subject=f"Clearing {run.auction} failed, and nothing was published",
            body=error,
            link=reverse("admin:markets_auction_change", args=[run.auction_id]),
            warning=True,
            now=now,
        )
