"""The front page's card for each series: its latest result in brief, and its next gate."""

from datetime import datetime
from decimal import Decimal
from typing import NamedTuple

from marketportal.filters import from_to, money
from marketportal.markets.models import Auction, Product, Series


class Brief(NamedTuple):
    product: Product
    prices: str
    mean_mw: int


class Card(NamedTuple):
    series: Series
    latest: Auction | None
    briefs: list[Brief]
    next: Auction | None


def latest_result(series: Series) -> Auction | None:
    return series.auctions.filter(state=Auction.State.FINAL).order_by("delivery_date").last()


def briefs_of(auction: Auction) -> list[Brief]:
    rows, briefs = list(auction.day_results.all()), []
    for product in auction.products.values():
        own = [row for row in rows if row.product_id == product.pk]
        prices = [
            price for row in own for price in (row.lowest_price, row.highest_price) if price is not None
        ]
        mean_mw = round(sum(Decimal(row.kw_minutes) / row.minutes for row in own) / 1000)
        briefs.append(Brief(product, from_to(prices, money) if prices else money(None), mean_mw))
    return briefs


def cards(*, now: datetime) -> list[Card]:
    closing = {each.series_id: each for each in Auction.objects.taking_bids(now).order_by("-gate_closes_at")}
    latest = {series: latest_result(series) for series in Series.objects.select_related("market")}
    return [
        Card(series, auction, briefs_of(auction) if auction else [], closing.get(series.pk))
        for series, auction in latest.items()
    ]
