"""Closing an auction's gate."""

from datetime import datetime, timedelta

from django.conf import settings
from django.core.exceptions import PermissionDenied
from django.db import transaction

from marketportal.locking import lock
from marketportal.markets.models import Auction, ExchangeRate


@transaction.atomic
def close_gate(auction: Auction, *, now: datetime) -> None:
    """Close the gate if its time has come. Waits for submissions that are being stored."""
    lock(auction)
    auction.reload()
    if auction.state == Auction.State.OPEN and auction.gate_closes_at <= now:
        auction.state = Auction.State.CLOSED
        if auction.settings.sek_allowed:
            auction.sek_per_eur = ExchangeRate.known_at(auction.gate_closes_at)
        auction.save(update_fields=["state", "sek_per_eur"])


def close_due_gates(*, now: datetime) -> None:
    """The grace lets a sheet that arrived in time be read and stored. A late bid is refused all the same."""
    passed = now - timedelta(seconds=settings.GATE_GRACE_SECONDS)
    for auction in Auction.objects.filter(state=Auction.State.OPEN, gate_closes_at__lte=passed):
        close_gate(auction, now=now)


def close_gate_for_training(auction: Auction, *, now: datetime) -> None:
    """Close an open gate at once, and that of the auction which this one builds on."""
    if not settings.TRAINING_MODE:
        raise PermissionDenied("A gate is closed by hand in training mode only.")
    if auction.predecessor:
        close_gate_for_training(auction.predecessor, now=now)
    with transaction.atomic():
        lock(auction)
        auction.reload()
        if auction.takes_bids(now):
            auction.gate_closes_at = now
            auction.save(update_fields=["gate_closes_at"])
        close_gate(auction, now=now)
