"""An operator keeps bids of its own areas out of an auction whose gate has closed."""

from collections.abc import Sequence
from datetime import datetime

from django.db import transaction

from marketportal.accounts.models import BSP_ROLES, User
from marketportal.auctions.run_states import check_between_gate_and_result, lock_with_neighbours, void_runs
from marketportal.bids.models import Bid
from marketportal.bids.offers import offers_of
from marketportal.markets.models import Auction
from marketportal.notifications.outbox import notify
from tabular import InputError


@transaction.atomic
def mark_unavailable(
    auction: Auction, bids: Sequence[Bid], *, operator: User, reason: str, now: datetime
) -> None:
    """The auction then clears again, since a run that holds these bids must never become final."""
    lock_with_neighbours(auction)
    check_between_gate_and_result(auction)
    live = auction.bids.live().with_places()
    chosen = list(live.filter(pk__in=[bid.pk for bid in bids]))
    if len(chosen) < len(bids):
        raise InputError(f"Choose only bids that stand in {auction}.")
    if foreign := next((bid for bid in chosen if not operator.acts_for(bid.area.tso_id)), None):
        raise InputError(f"Bid {foreign} is in {foreign.area}, which is another TSO's area.")
    void_runs(auction, f"{operator.company} marked bids unavailable.", now=now)

    offers = offers_of(chosen, auction.sek_per_eur)
    pairs = {(offer.terms.bsp, offer.terms.link) for offer in offers if offer.terms.link}
    linked = offers_of(live.filter(link__in={bid.link for bid in chosen} - {""}), auction.sek_per_eur)
    halves = [offer for offer in linked if (offer.terms.bsp, offer.terms.link) in pairs]
    for its_offers, why in ((offers, reason), (halves, "The other half of its pair is unavailable.")):
        for bid, terms in its_offers:
            bid.unavailabilities.get_or_create(
                period=terms.period,
                defaults={"length": terms.length, "reason": why, "marked_at": now, "marked_by": operator},
            )
    for bsp in {bid.bsp for bid in chosen}:
        notify(
            [bsp],
            BSP_ROLES,
            subject=f"Your TSO has marked bids in {auction} unavailable",
            body=f"Bids: {', '.join(bid.name for bid in chosen if bid.bsp == bsp)}\nReason: {reason}",
            link=auction.url("auction"),
            warning=True,
            now=now,
        )
