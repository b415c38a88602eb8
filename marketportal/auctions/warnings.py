"""Telling the operators of missing inputs while there is still time to enter them."""

from datetime import datetime, timedelta

from django.db import transaction

from marketportal.auctions.models import Reminder
from marketportal.auctions.operators import tell_operators
from marketportal.auctions.procedures import procedure_of
from marketportal.markets.models import Auction

# Before a gate at 07:30, these are 15:30 in office hours, and once more for the night shift.
_AHEAD = (timedelta(hours=16), timedelta(hours=4))


def warn_of_missing_inputs(*, now: datetime) -> None:
    for auction in Auction.objects.taking_bids(now).filter(gate_closes_at__lte=now + max(_AHEAD)):
        due_at = max(at for ahead in _AHEAD if (at := auction.gate_closes_at - ahead) <= now)
        if missing := procedure_of(auction).missing_inputs(auction, now=now):
            with transaction.atomic():
                if Reminder.objects.get_or_create(auction=auction, deadline=due_at)[1]:
                    tell_operators(auction, f"Inputs are missing for {auction}", missing, now=now)
