"""Delaying or reopening one auction's gate."""

from collections.abc import Iterable
from datetime import datetime, timedelta

from django.core.exceptions import PermissionDenied
from django.db import transaction
from django.dispatch import Signal

from marketportal.accounts.models import User
from marketportal.locking import lock
from marketportal.markets.clock import market_time
from marketportal.markets.membership import takes_part
from marketportal.markets.models import Auction, Notice
from marketportal.markets.notices import announce
from tabular import InputError

# Sent with `auction` and `now` when a closed auction is open again, in that transaction and under its lock.
gate_reopened = Signal()

_LONGEST_CLEARING = timedelta(hours=1)
_TIME_TO_ACT = timedelta(minutes=15)
_ROUNDING = timedelta(minutes=5)


@transaction.atomic
def move_gate(auction: Auction, *, closes_at: datetime, reason: str, by: User, now: datetime) -> list[Notice]:
    """Let the gate close later, and reopen it if it has closed. Raises InputError where it cannot.

    An auction that builds on this one moves with it as far as it must, and gets a notice of its own.
    """
    if not takes_part(by, auction.market):
        raise PermissionDenied(f"Your TSO takes no part in {auction.market}.")
    if not reason.strip():
        raise InputError("Give the reason for the public notice.")
    follower = follower_of(auction)
    lock(*filter(None, [auction, follower]))
    auction.reload()
    if auction.is_final:
        raise InputError(f"The result of {auction} is final, so its gate stays closed.")
    if closes_at <= (earliest := max(now, auction.gate_closes_at)):
        raise InputError(f"The new time must be after {market_time(earliest)}.")
    notices = [_move(auction, closes_at, f"Reason: {reason}", by, now)]
    if follower:
        follower.reload()
        # Where BSPs normally know the earlier result when they bid, they still do.
        informed = follower.timetable.closes_at >= auction.timetable.results_by
        needed = auction.results_due_at if informed else closes_at
        if follower.gate_closes_at < needed:
            notices.append(_move(follower, needed, f"It follows {auction.series}. Reason: {reason}", by, now))
    return notices


def follower_of(auction: Auction) -> Auction | None:
    return Auction.objects.filter(series__follows=auction.series, delivery_date=auction.delivery_date).first()


def proposed_closing(auction: Auction, *, now: datetime) -> datetime:
    """A round time that leaves the operator a quarter of an hour to change demand or limits."""
    lead = auction.gate_closes_at - auction.inputs_fixed_at
    soonest = max(now + lead, auction.gate_closes_at) + _TIME_TO_ACT
    return soonest + (auction.gate_opens_at - soonest) % _ROUNDING


def can_close_at(auction: Auction, closes_at: datetime) -> bool:
    return closes_at < auction.periods[0].start


@transaction.atomic
def move_gates(
    closings: Iterable[tuple[Auction, datetime]], *, reason: str, by: User, now: datetime
) -> list[Notice]:
    """Move each gate that does not close that late already, as one that has followed another may."""
    notices = []
    for auction, closes_at in closings:
        auction.reload()
        if auction.gate_closes_at < closes_at:
            notices += move_gate(auction, closes_at=closes_at, reason=reason, by=by, now=now)
    return notices


def _move(auction: Auction, closes_at: datetime, why: str, by: User, now: datetime) -> Notice:
    if not can_close_at(auction, closes_at):
        raise InputError(f"The gate of {auction} must close before its delivery day begins.")
    before, was_closed = auction.gate_closes_at, auction.state != Auction.State.OPEN
    usual = auction.timetable.instants(auction.delivery_date)
    clearing_time = min(usual["results_due_at"] - usual["gate_closes_at"], _LONGEST_CLEARING)
    auction.gate_closes_at = closes_at
    auction.results_due_at = max(auction.results_due_at, closes_at + clearing_time)
    auction.state, auction.sek_per_eur = Auction.State.OPEN, None
    auction.save(update_fields=["gate_closes_at", "results_due_at", "state", "sek_per_eur"])
    if was_closed:
        gate_reopened.send(Auction, auction=auction, now=now)
    reopened = was_closed or before <= now
    notice = Notice(
        kind=Notice.Kind.REOPENING if reopened else Notice.Kind.DELAY,
        series=auction.series,
        auction=auction,
        title=f"{auction}: gate {'reopened until' if reopened else 'delayed to'} {market_time(closes_at)}",
        text=f"The gate now closes at {market_time(closes_at)} instead of {market_time(before)}, "
        f"and the result is due by {market_time(auction.results_due_at)}. Bids that were sent stand. {why}",
        published_at=now,
        current_until=auction.results_due_at,
        author=by,
    )
    return announce(notice, [auction.market])
