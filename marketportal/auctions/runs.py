"""Clearing a closed auction. Any number of workers may try: one run at a time goes ahead."""

import logging
from collections.abc import Callable
from datetime import datetime, timedelta

from django.db import InterfaceError, OperationalError, connection, transaction
from django.utils import timezone

from clearing.engine import clear
from clearing.files import to_json
from clearing.money import cents
from clearing.result import Result
from marketportal.auctions.approval import ask_for_approval, finalise
from marketportal.auctions.freezing import freeze_case
from marketportal.auctions.models import Run
from marketportal.auctions.operators import tell_operators
from marketportal.auctions.run_states import builds_on_a_draft, fail_run, lock_with_neighbours
from marketportal.auctions.shortages import shortages
from marketportal.auctions.solving import Abandoned, clear_in_child_process
from marketportal.filters import money
from marketportal.markets.models import Auction

logger = logging.getLogger(__name__)

AUTOMATIC_ATTEMPTS = 3
ASK_AGAIN_AFTER = timedelta(seconds=15)


def due_for_clearing() -> list[Auction]:
    return [auction for auction in Auction.objects.filter(state=Auction.State.CLOSED) if _is_due(auction)]


@transaction.atomic
def queue_run(auction: Auction, *, now: datetime) -> bool:
    """Whether to ask a worker: once for a due run, and again after a while, as the message may be lost."""
    lock_with_neighbours(auction)
    if not _is_due(auction):
        return False
    run = _next_run(auction)
    if run.asked_at and now - run.asked_at < ASK_AGAIN_AFTER:
        return False
    run.state, run.queued_at, run.asked_at = Run.State.QUEUED, run.queued_at or now, now
    run.save()
    return True


def waits_for(auction: Auction) -> Auction | None:
    """The auction whose result this one needs before it can clear."""
    before = auction.predecessor
    if (
        before is None
        or before.is_final
        or (before.state == Auction.State.REVIEW and builds_on_a_draft(auction))
    ):
        return None
    return before


def is_stuck(auction: Auction) -> bool:
    """The latest runs since the gate closed have all failed, so that only an operator starts another."""
    latest = auction.runs.exclude(started_at__lt=auction.gate_closes_at).order_by("-pk")[:AUTOMATIC_ATTEMPTS]
    return list(latest.values_list("state", flat=True)) == [Run.State.FAILED] * AUTOMATIC_ATTEMPTS


def clear_auction(
    auction: Auction, *, in_child_process: bool = False, clock: Callable[[], datetime] = timezone.now
) -> None:
    """Freeze the case, clear it, and make the verified result final unless it has to wait.

    Only a child process can be stopped when the solver overruns its time limit.
    """
    run = _start(auction, clock())
    if run is None:
        return
    running = Run.objects.filter(pk=run.pk, state=Run.State.RUNNING)

    def report(stage: str) -> None:
        if not running.update(stage=stage, alive_at=clock()):
            raise Abandoned

    def report_if_possible(stage: str) -> None:
        try:
            report(stage)
        except (OperationalError, InterfaceError):
            connection.close()  # the solver needs no database, and the next report connects again

    logger.info("Run %s of %s has started", run.pk, auction)
    try:
        with transaction.atomic():
            lock_with_neighbours(auction)
            report("freezing the case")
            frozen = freeze_case(auction, now=clock())
            case_json = to_json(frozen.case)
            running.update(case_json=case_json, remarks=frozen.remarks, alive_at=clock())
        # Outside any transaction, so that bids for other auctions flow on.
        if in_child_process:
            result = clear_in_child_process(
                case_json, time_limit=run.time_limit_seconds, report=report_if_possible
            )
        else:
            result = clear(frozen.case, time_limit=run.time_limit_seconds)
        _hand_in(run, result, clock())
    except Abandoned:
        return
    except Exception as error:
        logger.exception("Clearing %s failed", auction)
        fail_run(run, str(error) or type(error).__name__, now=clock())
    else:
        logger.info("Run %s of %s is verified", run.pk, auction)
        finalise(auction, now=clock())


def _is_due(auction: Auction) -> bool:
    return (
        auction.state == Auction.State.CLOSED
        and waits_for(auction) is None
        and not auction.runs.filter(state=Run.State.RUNNING).exists()
        and not is_stuck(auction)
    )


def _next_run(auction: Auction) -> Run:
    return auction.runs.filter(state=Run.State.QUEUED).first() or Run(auction=auction)


@transaction.atomic
def _start(auction: Auction, now: datetime) -> Run | None:
    lock_with_neighbours(auction)
    if not _is_due(auction):
        return None
    run = _next_run(auction)
    run.state, run.started_at, run.alive_at = Run.State.RUNNING, now, now
    run.save()
    return run


@transaction.atomic
def _hand_in(run: Run, result: Result, now: datetime) -> None:
    auction = run.auction
    lock_with_neighbours(auction)
    if not Run.objects.filter(pk=run.pk, state=Run.State.RUNNING).update(
        state=Run.State.VERIFIED,
        stage="",
        ended_at=now,
        cost=cents(result.cost),
        bound=cents(result.bound),
        cut_short=result.cut_short,
        result_json=to_json(result),
    ):
        raise Abandoned
    auction.state = Auction.State.REVIEW
    auction.save(update_fields=["state"])
    if sentences := shortages(auction, result):
        tell_operators(auction, f"Shortfall in {auction}", sentences, now=now)
    if result.cut_short:
        gap = (
            f"It costs {money(result.cost)} EUR, and no result can cost less than {money(result.bound)} EUR."
        )
        tell_operators(auction, f"The time limit cut the clearing of {auction} short", [gap], now=now)
    ask_for_approval(auction, now=now)
