"""Acknowledged bids that no longer fit the prequalified MW: a warning first, and a mark at the gate."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime
from typing import Any

from django.dispatch import receiver

from marketportal.accounts.models import BSP_ROLES, Company
from marketportal.bids.load import Load, cells_of
from marketportal.bids.models import Unavailability
from marketportal.bids.offers import Offer, offers_of
from marketportal.bids.portfolio import describe_excess
from marketportal.markets.models import Auction, ExchangeRate
from marketportal.notifications.outbox import notify
from marketportal.obligations.holdings import Room
from marketportal.obligations.models import Transfer
from marketportal.obligations.transfers import approved
from marketportal.participants.models import Prequalification
from marketportal.participants.prequalification import decided


def excesses(auction: Auction, bsps: Sequence[Company] | None = None) -> dict[Company, list[str]]:
    """For each BSP whose bids are over its limit, where and by how much."""
    bids = auction.bids.live().with_places()
    offers = offers_of(
        bids if bsps is None else bids.filter(bsp__in=bsps), ExchangeRate.known_at(auction.gate_closes_at)
    )
    room, load = Room(auction, bsps), Load(offers)
    owners = {offer.terms.bsp: offer.bid.bsp for offer in offers}
    found: dict[Company, dict[str, None]] = defaultdict(dict)
    for cell in sorted(cell for cell, total in load.mw.items() if total > room.spare_mw(*cell)):
        found[owners[cell[0].bsp]][describe_excess(auction, room, load, cell)] = None
    return {bsp: list(causes) for bsp, causes in found.items()}


def warn_of_excess(auction: Auction, bsps: Sequence[Company] | None = None, *, now: datetime) -> None:
    for bsp, causes in excesses(auction, bsps).items():
        notify(
            [bsp],
            BSP_ROLES,
            subject=f"Your bids in {auction} are above your prequalified MW",
            body=f"For one, {causes[0]}. "
            "At the gate your dearest bids are marked unavailable until the rest fit.",
            link=auction.url("auction"),
            warning=True,
            now=now,
        )


@receiver(decided)
def _warn_after_decision(prequalification: Prequalification, now: datetime, **_: Any) -> None:
    for auction in Auction.objects.taking_bids(now).filter(series__market=prequalification.product.market):
        warn_of_excess(auction, [prequalification.bsp], now=now)


@receiver(approved)
def _warn_after_transfer(transfer: Transfer, now: datetime, **_: Any) -> None:
    same_day = Auction.objects.taking_bids(now).filter(delivery_date=transfer.delivery_date)
    for auction in same_day.filter(series__market=transfer.product.market):
        warn_of_excess(auction, [transfer.receiver], now=now)


def available_offers(auction: Auction, *, now: datetime) -> list[Offer]:
    """What goes into the case. Marks each BSP's dearest bids unavailable until the rest fit."""
    marked = set(Unavailability.objects.filter(bid__auction=auction).values_list("bid_id", "period"))
    offers = offers_of(auction.bids.live().with_places().order_by("pk"), auction.sek_per_eur)
    offers = [offer for offer in offers if (offer.bid.pk, offer.terms.period) not in marked]
    marks = _marks(auction, offers, now)
    Unavailability.objects.bulk_create(marks.values())
    notify(
        {mark.bid.bsp for mark in marks.values()},
        BSP_ROLES,
        subject=f"Some of your bids in {auction} are marked unavailable",
        body="They were above your prequalified MW at the gate.",
        link=auction.url("auction"),
        warning=True,
        now=now,
    )
    return [offer for offer in offers if offer.terms.id not in marks]


def _marks(auction: Auction, offers: list[Offer], now: datetime) -> dict[str, Unavailability]:
    room, load = Room(auction), Load(offers)
    over = {cell[0].bsp for cell, total in load.mw.items() if total > room.spare_mw(*cell)}
    candidates = [offer for offer in offers if offer.terms.bsp in over]
    pairs = defaultdict(list)
    for offer in candidates:
        if offer.terms.link:
            pairs[offer.terms.bsp, offer.terms.link].append(offer)
    marks: dict[str, Unavailability] = {}
    for offer in sorted(
        candidates, key=lambda o: (o.terms.price, o.bid.submitted_at, o.bid.pk), reverse=True
    ):
        cell = next((cell for cell in cells_of(offer) if load.mw[cell] > room.spare_mw(*cell)), None)
        if cell is None or offer.terms.id in marks:
            continue
        cause = describe_excess(auction, room, load, cell)
        for out in pairs.get((offer.terms.bsp, offer.terms.link or ""), [offer]):
            load.remove(out)
            reason = (
                f"At the gate, {cause}." if out is offer else "The other half of its pair is unavailable."
            )
            marks[out.terms.id] = Unavailability(
                bid=out.bid, period=out.terms.period, length=out.terms.length, reason=reason, marked_at=now
            )
    return marks
