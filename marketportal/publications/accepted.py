"""The accepted bids as the public may know them. Every page, download and document takes them from here."""

from decimal import Decimal
from typing import NamedTuple

from django.db.models import OuterRef, Subquery

from marketportal.bids.models import Bid
from marketportal.markets.models import Area, Auction, Product
from marketportal.obligations.models import Obligation
from marketportal.publications.models import Withholding

_TENTH = Decimal("0.1")


class AcceptedBid(NamedTuple):
    """One bid in one period. Nothing ties the periods of a block together."""

    product: str
    period: int
    price: Decimal  # as offered, in EUR
    area: str
    offered_mw: Decimal
    accepted_mw: Decimal


def accepted_bids(
    auction: Auction, *, product: Product | None = None, area: Area | None = None, period: int | None = None
) -> list[AcceptedBid]:
    """As the auction awarded them, without those that a TSO withholds. None before the result is final.

    They are sorted by their public fields alone, so the order tells nothing of who bid, or when.
    """
    if not auction.is_final:
        return []
    awards = auction.obligations.filter(kind=Obligation.Kind.AWARD)
    if product is not None:
        awards = awards.filter(product=product)
    if area is not None:
        awards = awards.filter(area=area)
    if period is not None:
        awards = awards.filter(period=period)
    withheld = set(Withholding.holding_in(auction).values_list("product", "area"))
    bid = Bid.objects.filter(auction=auction, bsp=OuterRef("bsp"), name=OuterRef("bid_name"), current=True)
    rows = awards.annotate(offered_mw=Subquery(bid.values("mw"))).values_list(
        "product", "area", "period", "bid_price", "offered_mw", "mw"
    )
    products = {each.pk: code for code, each in auction.products.items()}
    areas = {each.pk: code for code, each in auction.areas.items()}
    return sorted(
        AcceptedBid(products[product_id], index, price, areas[area_id], offered.quantize(_TENTH), accepted)
        for product_id, area_id, index, price, offered, accepted in rows
        if (product_id, area_id) not in withheld
    )
