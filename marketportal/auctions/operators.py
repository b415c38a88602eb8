"""The TSOs behind an auction, and messages to their operators."""

from collections.abc import Iterable
from datetime import datetime

from django.urls import reverse

from marketportal.accounts.models import Company, Role
from marketportal.markets.models import Auction
from marketportal.notifications.outbox import notify


def tsos_of(auction: Auction) -> list[Company]:
    return sorted({area.tso for area in auction.areas.values()}, key=lambda tso: tso.code)


def tell_operators(
    auction: Auction, subject: str, body: Iterable[str], *, now: datetime, warning: bool = True
) -> None:
    notify(
        tsos_of(auction),
        [Role.OPERATOR],
        subject=subject,
        body="\n".join(body),
        link=reverse("admin:markets_auction_change", args=[auction.pk]),
        warning=warning,
        now=now,
    )
