"""Closing an auction's gate."""

import logging
from datetime import datetime, timedelta

from django.conf import settings
from django.core.exceptions import PermissionDenied
from django.db import transaction

from marketportal.auctions.models import Backlog
from marketportal.locking import lock
from marketportal.markets.models import Auction, ExchangeRate

logger = logging.getLogger(__name__)

_BACKLOG_COUNTS_FOR = timedelta(seconds=10)  # a web server that is alive reports every second
_LONGEST_WAIT = timedelta(minutes=2)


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
        logger.info("The gate of %s is closed", auction)


def report_backlog(received_at: datetime, *, now: datetime) -> None:
    Backlog.objects.create(received_at=received_at, at=now)
    Backlog.objects.filter(at__lt=now - _BACKLOG_COUNTS_FOR).delete()


def close_due_gates(*, now: datetime) -> None:
    """Bids that arrived in time get the grace to be stored, and longer if a web server is behind with them.

    A late bid is refused all the same.
    """
    passed = now - timedelta(seconds=settings.GATE_GRACE_SECONDS)
    for auction in Auction.objects.filter(state=Auction.State.OPEN, gate_closes_at__lte=passed):
        gate = auction.gate_closes_at
        behind = Backlog.objects.filter(received_at__lt=gate, at__gte=now - _BACKLOG_COUNTS_FOR)
        if now >= gate + _LONGEST_WAIT or not behind.exists():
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
