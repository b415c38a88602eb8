"""Bids far from their BSP's own history, by the measure that warns its traders."""

from datetime import timedelta
from decimal import Decimal

from msgspec import Struct

from clearing.case import Case
from clearing.result import Result
from marketportal.bids.offers import stored_bid_id
from marketportal.bids.unusual import far_side, price_ranges, recent_bids
from marketportal.markets.models import Auction


class Outlier(Struct):
    bsp: str
    bid: str
    zone: str
    span: str
    mw: Decimal
    price: Decimal
    side: str
    usual: tuple[Decimal, Decimal]
    accepted: bool


def outliers(auction: Auction, case: Case, result: Result) -> tuple[list[Outlier], int]:
    """With the number of bids whose BSP has no history in their product. The day itself is no history."""
    earlier = recent_bids(auction, until=auction.delivery_date - timedelta(1))
    ranges = price_ranges(earlier, auction.sek_per_eur)
    offers = {stored_bid_id(bid.id): bid for bid in case.bids}
    far = {
        pk: (offer, side, usual)
        for pk, offer in offers.items()
        if (usual := ranges.get((offer.bsp, offer.product))) and (side := far_side(offer.price, usual))
    }
    won, stored = {stored_bid_id(award.bid) for award in result.awards}, auction.bids.in_bulk(far)
    found = [
        Outlier(
            offer.bsp,
            stored[pk].name,
            f"{offer.area} {offer.product}",
            auction.span(stored[pk].period, stored[pk].length),
            offer.mw,
            offer.price,
            side,
            usual,
            pk in won,
        )
        for pk, (offer, side, usual) in far.items()
    ]
    return found, sum((offer.bsp, offer.product) not in ranges for offer in offers.values())
