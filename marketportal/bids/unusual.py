"""Prices far from a BSP's recent ones: a slipped decimal mark, or SEK taken for EUR. They only warn."""

from datetime import datetime, timedelta
from decimal import Decimal

from django.db.models import Max, Min

from marketportal.accounts.models import Company
from marketportal.bids.offers import eur_price
from marketportal.bids.plan import Part
from marketportal.filters import from_to, money
from marketportal.markets.models import Auction, ExchangeRate

RECENT = timedelta(days=14)
FACTOR = 3
_LEAST_DISTANCE = Decimal(1)  # in EUR: 0.10 against 0.40 is no news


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
    ranges, warnings = _recent_ranges(auction, bsp, rate), {}
    for name, bid in priced:
        if bid.product in ranges:
            low, high = ranges[bid.product]
            price = eur_price(bid.price, bid.currency, rate)
            if price > max(high * FACTOR, high + _LEAST_DISTANCE):
                side = "above"
            elif price < min(low / FACTOR, low - _LEAST_DISTANCE):
                side = "below"
            else:
                continue
            warnings[name] = (
                f"{money(bid.price)} {bid.currency} is far {side} your recent prices for "
                f"{auction.products[bid.product]}: {from_to((low, high), money)} EUR"
            )
    return warnings


def _recent_ranges(
    auction: Auction, bsp: Company, rate: Decimal | None
) -> dict[str, tuple[Decimal, Decimal]]:
    day = auction.delivery_date
    recent = Auction.objects.filter(series__market=auction.market, delivery_date__range=(day - RECENT, day))
    bids = bsp.bids.live().filter(auction__in=recent.values("pk"))
    prices: dict[str, list[Decimal]] = {}
    for product, currency, *ends in bids.values_list("product__code", "currency").annotate(
        Min("price"), Max("price")
    ):
        if currency == "EUR" or rate:
            prices.setdefault(product, []).extend(eur_price(price, currency, rate) for price in ends)
    return {product: (min(each), max(each)) for product, each in prices.items()}
