"""A BSP asks for the proof that a bid below the price was rightly left out."""

from dataclasses import dataclass
from datetime import datetime, timedelta

from django.conf import settings
from django.db import transaction
from django.http import Http404
from django.shortcuts import get_object_or_404

from marketportal.accounts.models import Company, User
from marketportal.auctions.models import BidReason
from marketportal.bids.models import Bid
from marketportal.explanations.models import Proof
from marketportal.locking import lock
from marketportal.markets.clock import market_time
from marketportal.markets.models import Auction

_WINDOW = timedelta(hours=24)


class TooMany(Exception):
    def __init__(self, until: datetime) -> None:
        super().__init__(
            f"Your company has had its {settings.PROOFS_PER_DAY} proofs of the last 24 hours. "
            f"Ask again after {market_time(until)}."
        )
        self.until = until


@dataclass(frozen=True)
class Skipped:
    """One period of a bid, or a block, that a final result left out below the price."""

    bid: Bid
    period: int
    reasons: list[BidReason]

    @property
    def span(self) -> str:
        return self.bid.auction.span(self.period, self.bid.length if self.bid.block else 1)

    def proof(self) -> Proof | None:
        return self.bid.proofs.filter(period=self.period).order_by("pk").last()


def skipped_or_404(bsp: Company, *, bid: int, period: int) -> Skipped:
    own = get_object_or_404(bsp.bids, pk=bid, auction__state=Auction.State.FINAL)
    reasons = [reason for reason in own.reasons.filter(skipped=True) if reason.offer == (bid, period)]
    if not reasons:
        raise Http404
    return Skipped(own, period, reasons)


def recent_requests(bsp: Company, *, now: datetime) -> list[datetime]:
    """The times of those that count towards the limit, the latest first."""
    recent = Proof.objects.filter(bid__bsp=bsp, asked_at__gt=now - _WINDOW)
    return list(recent.order_by("-asked_at").values_list("asked_at", flat=True))


@transaction.atomic
def ask_for_proof(skipped: Skipped, *, trader: User, now: datetime) -> Proof:
    """A proof that exists is reused and costs nothing, unless it has failed. The sweep starts a new one."""
    lock(trader.company)
    proof = skipped.proof()
    if proof and proof.state != Proof.State.FAILED:
        return proof
    counted = recent_requests(trader.company, now=now)[: settings.PROOFS_PER_DAY]
    if len(counted) == settings.PROOFS_PER_DAY:
        raise TooMany(min(counted, default=now) + _WINDOW)
    return skipped.bid.proofs.create(period=skipped.period, asked_by=trader, asked_at=now)
