"""Prices far from a BSP's recent ones: a slipped decimal mark, or SEK taken for EUR. They only warn."""

from datetime import date, datetime, timedelta
from decimal import Decimal

from django.db.models import Max, Min

from marketportal.accounts.models import Company
from marketportal.bids.models import Bid, BidQuerySet
from marketportal.bids.offers import eur_price
from marketportal.bids.plan import Part
from marketportal.filters import from_to, money
from marketportal.markets.models import Auction, ExchangeRate

RECENT = timedelta(days=14)
FACTOR = 3
LEAST_DISTANCE = Decimal(1)  # in EUR: 0.10 against 0.40 is no news

PriceRange = tuple[Decimal, Decimal]  # the lowest and the highest, in EUR


def unusual_prices(part: Part, bsp: Company, now: datetime) -> dict[str, str]:
    """A warning by the name of each bid whose new price is far outside the range of its product."""
    priced = [
        (entry.bid_id, new)
        for entry, new, old in part.changes
        if new.mw and not (old and (old.terms.price, old.terms.currency) == (new.price, new.currency))
    ]
    if not priced:
        return {}
    auction = part.auction
    rate = ExchangeRate.known_at(now)
    recent = recent_bids(auction, until=auction.delivery_date).filter(bsp=bsp)
    ranges, warnings = price_ranges(recent, rate), {}
    for name, bid in priced:
        usual = ranges.get((bsp.code, bid.product))
        if usual and (side := far_side(eur_price(bid.price, bid.currency, rate), usual)):
            warnings[name] = (
                f"{money(bid.price)} {bid.currency} is far {side} your recent prices for "
                f"{auction.products[bid.product]}: {from_to(usual, money)} EUR"
            )
    return warnings


def far_side(price: Decimal, usual: PriceRange) -> str:
    """Whether the price is far "above" or far "below" the range. Otherwise nothing."""
    low, high = usual
    if price > max(high * FACTOR, high + LEAST_DISTANCE):
        return "above"
    return "below" if price < min(low / FACTOR, low - LEAST_DISTANCE) else ""


def recent_bids(auction: Auction, *, until: date) -> BidQuerySet:
    """The bids in the auction's market for the days that lead up to its own."""
    days = auction.delivery_date - RECENT, until
    recent = Auction.objects.filter(series__market=auction.market, delivery_date__range=days)
    return Bid.objects.live().filter(auction__in=recent.values("pk"))


def price_ranges(bids: BidQuerySet, rate: Decimal | None) -> dict[tuple[str, str], PriceRange]:
    """By the codes of BSP and product."""
    prices: dict[tuple[str, str], list[Decimal]] = {}
    for bsp, product, currency, *ends in bids.values_list("bsp__code", "product__code", "currency").annotate(
        Min("price"), Max("price")
    ):
        if currency == "EUR" or rate:
            prices.setdefault((bsp, product), []).extend(eur_price(price, currency, rate) for price in ends)
    return {key: (min(each), max(each)) for key, each in prices.items()}
