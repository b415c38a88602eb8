"""The offer to delay a gate, beside a change of demand or limits that came too late."""

from datetime import datetime
from typing import Any

from django.contrib import messages
from django.core.exceptions import BadRequest
from django.db import transaction
from django.http import HttpRequest
from django.utils import timezone

from marketportal.accounts.access import person
from marketportal.markets.gates import can_close_at, follower_of, move_gates, proposed_closing
from marketportal.markets.models import Auction
from marketportal.markets.revising import TooLate
from tabular import InputError


def offer_context(request: HttpRequest, error: InputError | None) -> dict[str, Any]:
    """For `markets/offer.html`. An offer that was accepted along with a refused change is made again."""
    accepted = _accepted(request)
    if not isinstance(error, TooLate) and not (error and accepted):
        return {}
    needed = [auction.pk for auction in error.auctions] if isinstance(error, TooLate) else []
    auctions, now = Auction.objects.filter(pk__in=[*needed, *accepted]), timezone.now()
    offers = [(auction, proposed_closing(auction, now=now)) for auction in auctions]
    if not all(can_close_at(auction, at) and not auction.is_final for auction, at in offers):
        return {}
    followers = [
        follower
        for auction, at in offers
        if (follower := follower_of(auction)) and follower not in auctions and follower.gate_closes_at < at
    ]
    return {"offers": offers, "followers": followers, "offer_reason": request.POST.get("delay_reason")}


def accept_offer(request: HttpRequest) -> None:
    """Move the gates if the operator has asked for it. Call it in the transaction of the change itself."""
    closings = _accepted(request)
    notices = move_gates(
        [(auction, closings[auction.pk]) for auction in Auction.objects.filter(pk__in=closings)],
        reason=request.POST.get("delay_reason", "")[:300],
        by=person(request),
        now=timezone.now(),
    )
    if notices:
        transaction.on_commit(lambda: messages.warning(request, " ".join(f"{notice}." for notice in notices)))


def _accepted(request: HttpRequest) -> dict[int, datetime]:
    if "accept_delay" not in request.POST:
        return {}
    try:
        pairs = [text.split() for text in request.POST.getlist("delay")]
        return {int(pk): datetime.strptime(at, "%Y-%m-%dT%H:%M:%S%z") for pk, at in pairs}
    except ValueError:
        raise BadRequest("The offer to delay the gate cannot be read.") from None
