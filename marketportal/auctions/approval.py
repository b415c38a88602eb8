"""From a verified run to a final result: approvals, holds and the deadline."""

import logging
from collections.abc import Sequence
from datetime import datetime, timedelta

from django.db import InterfaceError, OperationalError, transaction
from django.db.models import QuerySet

from marketportal.accounts.models import Company, User
from marketportal.auctions.models import Approval, Hold, Reminder, Run
from marketportal.auctions.operators import tell_operators, tsos_of
from marketportal.auctions.results import record_result
from marketportal.auctions.run_states import check_between_gate_and_result, fail_run, lock_with_neighbours
from marketportal.markets.clock import Clock, market_time
from marketportal.markets.models import Auction
from tabular import InputError

logger = logging.getLogger(__name__)

# On the day before delivery, so that the allocated cross-zonal capacity is public by 11:00.
_HOLDS_LAPSE = Clock(10 * 60 + 30)
_DEADLINE_IS_NEAR = timedelta(minutes=10)


def holds_lapse_at(auction: Auction) -> datetime:
    return _HOLDS_LAPSE.nearest_instant(auction.delivery_date - timedelta(1))


def active_holds(auction: Auction, now: datetime) -> QuerySet[Hold]:
    return auction.holds.filter(ends_at__gt=now).select_related("tso")


def obstacle(auction: Auction, now: datetime) -> str:
    """Why the verified run is not final yet. Empty if nothing stands in its way."""
    if holds := active_holds(auction, now):
        return (
            f"On hold by {', '.join(hold.tso.code for hold in holds)} until {market_time(holds[0].ends_at)}"
        )
    if auction.settings.needs_approval and now < auction.results_due_at:
        approved = Approval.objects.filter(run__auction=auction, run__state=Run.State.VERIFIED)
        codes = set(approved.values_list("tso__code", flat=True))
        if silent := [tso.code for tso in tsos_of(auction) if tso.code not in codes]:
            return f"Waiting for the approval of {', '.join(silent)}"
    if auction.predecessor and not auction.predecessor.is_final:
        return f"Waiting for {auction.predecessor.series} to be final"
    return ""


def ask_for_approval(auction: Auction, *, now: datetime) -> None:
    if auction.settings.needs_approval and obstacle(auction, now):
        body = f"Unless it is on hold, it becomes final on {market_time(max(now, auction.results_due_at))}."
        tell_operators(auction, f"The result of {auction} waits for approval", [body], now=now, warning=False)


@transaction.atomic
def approve_result(run: Run, tsos: Sequence[Company], *, operator: User, now: datetime) -> None:
    """Approve the run that the operator has looked at, and no later one. It lifts these TSOs' holds."""
    lock_with_neighbours(run.auction)
    run.refresh_from_db(fields=["state", "error"])
    if run.state != Run.State.VERIFIED:
        raise InputError(
            f"Run {run.pk} cannot be approved: it is {run.get_state_display().lower()}. {run.error}"
        )
    for tso in tsos:
        run.approvals.get_or_create(tso=tso, defaults={"operator": operator, "at": now})
        lift_hold(run.auction, tso, now=now)


@transaction.atomic
def place_hold(auction: Auction, *, operator: User, reason: str, now: datetime) -> None:
    lock_with_neighbours(auction)
    check_between_gate_and_result(auction)
    lapses_at, tso = holds_lapse_at(auction), operator.company
    if not auction.settings.needs_approval:
        raise InputError(f"The results of {auction.market} do not wait for approval.")
    if tso not in tsos_of(auction):
        raise InputError(f"{tso} does not take part in {auction}.")
    if now >= lapses_at:
        raise InputError(f"Holds lapsed on {market_time(lapses_at)}.")
    if active_holds(auction, now).filter(tso=tso).exists():
        raise InputError(f"{tso} has a hold on it already.")
    auction.holds.create(tso=tso, operator=operator, reason=reason, placed_at=now, ends_at=lapses_at)
    body = [reason, f"The hold lapses on {market_time(lapses_at)}."]
    tell_operators(auction, f"{tso} has put {auction} on hold", body, now=now)


def lift_hold(auction: Auction, tso: Company, *, now: datetime) -> None:
    for hold in active_holds(auction, now).filter(tso=tso):
        hold.ends_at = now
        hold.save(update_fields=["ends_at"])


def due_for_finalising(*, now: datetime) -> list[Auction]:
    return [each for each in Auction.objects.filter(state=Auction.State.REVIEW) if not obstacle(each, now)]


def finalise(auction: Auction, *, now: datetime) -> None:
    """Make the verified result final and public, unless something stands in its way."""
    with transaction.atomic():
        lock_with_neighbours(auction)
        if auction.state != Auction.State.REVIEW or obstacle(auction, now):
            return
        run = Run.standing_of(auction)
        try:
            _publish(auction, run, now)
        except (OperationalError, InterfaceError):
            raise  # the run is not at fault, and the next sweep tries again
        except Exception as error:
            logger.exception("Publishing %s failed", auction)
            fail_run(run, f"Its result could not be stored. {type(error).__name__}: {error}", now=now)


@transaction.atomic
def _publish(auction: Auction, run: Run, now: datetime) -> None:
    Run.objects.filter(pk=run.pk).update(state=Run.State.FINAL)
    auction.state, auction.final_at = Auction.State.FINAL, now
    auction.save(update_fields=["state", "final_at"])
    record_result(auction, run.case(), run.result(), now=now)
    transaction.on_commit(lambda: logger.info("The result of %s is final", auction))


@transaction.atomic
def remind_of_deadlines(*, now: datetime) -> None:
    """Once for each deadline: that of the result, or else the lapse of a hold."""
    for auction in Auction.objects.filter(state__in=[Auction.State.CLOSED, Auction.State.REVIEW]):
        hold = active_holds(auction, now).first()
        deadline = hold.ends_at if hold else auction.results_due_at
        if (
            now >= deadline - _DEADLINE_IS_NEAR
            and Reminder.objects.get_or_create(auction=auction, deadline=deadline)[1]
        ):
            state = (
                obstacle(auction, now)
                if auction.state == Auction.State.REVIEW
                else "No run has a verified result"
            )
            subject = f"The result of {auction} is due on {market_time(deadline)}"
            tell_operators(auction, subject, [state], now=now)
