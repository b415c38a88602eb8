"""The time series of an area's final result: its accepted bids (A15), or its volumes and prices (A81)."""

import hashlib
from collections import defaultdict
from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from django.core.cache import cache
from django.db.models import Count

from marketportal.auctions.models import AreaResult
from marketportal.iec import codes
from marketportal.iec.codes import ContractType, DirectionType, MessageType
from marketportal.markets.models import Area, Auction, Product
from marketportal.obligations.models import Obligation
from marketportal.publications.accepted import accepted_bids
from marketportal.publications.models import Withholding

BIDS, TOTALS = MessageType.RESERVE_SCHEDULE, MessageType.CONTRACTED_RESERVES

_CACHE_SECONDS = 3600


class Point(NamedTuple):
    period: int
    mw: Decimal
    price: Decimal
    offered_mw: Decimal | None = None


class TimeSeries(NamedTuple):
    product: Product
    points: list[Point]  # in the order of their periods, which may have gaps


def direction_of(auction: Auction, product: Product) -> DirectionType:
    return codes.PRODUCTS[codes.process_of(auction.market.code), product.code][1]


def contract_of(auction: Auction) -> ContractType:
    """Nothing else in the platform's queries tells a market's two auctions of a day apart."""
    first = auction.series.follows
    return (
        ContractType.HOURLY if first and first.market_id == auction.series.market_id else ContractType.DAILY
    )


def series_of(kind: MessageType, auction: Auction, area: Area, product: Product) -> list[TimeSeries]:
    if kind == TOTALS:
        # A period in which an area neither bought nor exchanged anything has no price, and so no point.
        rows = auction.area_results.filter(area=area, product=product).exclude(price=None).order_by("period")
        points = [Point._make((*row, None)) for row in rows.values_list("period", "accepted_mw", "price")]
        return [TimeSeries(product, points)] if points else []
    return _merit_order(auction, area, product)


def _merit_order(auction: Auction, area: Area, product: Product) -> list[TimeSeries]:
    """The nth series has each period's nth cheapest bid. A series per bid would show whose habits it has."""
    ranks: list[TimeSeries] = []
    filled: dict[int, int] = defaultdict(int)
    for bid in accepted_bids(auction, product=product, area=area):
        if (rank := filled[bid.period]) == len(ranks):
            ranks.append(TimeSeries(product, []))
        ranks[rank].points.append(Point(bid.period, bid.accepted_mw, bid.price, bid.offered_mw))
        filled[bid.period] += 1
    return ranks


def count_series(kind: MessageType, auctions: Sequence[Auction], area: Area) -> dict[tuple[int, int], int]:
    """How many `series_of` gives, by the keys of auction and product. So a page skips earlier days."""
    keys = [auction.pk for auction in auctions]
    if kind == TOTALS:
        priced = AreaResult.objects.filter(auction__in=keys, area=area).exclude(price=None)
        return dict.fromkeys(priced.values_list("auction", "product").distinct(), 1)
    # A client asks for one page after another, and final awards never change.
    name = hashlib.sha256(repr((keys, area.pk)).encode()).hexdigest()
    counts = cache.get_or_set(f"bid-series:{name}", lambda: _most_awards(keys, area), _CACHE_SECONDS) or {}
    if Withholding.objects.filter(area=area, lifted_at=None).exists():
        for auction in auctions:
            for withholding in Withholding.holding_in(auction).filter(area=area):
                counts.pop((auction.pk, withholding.product_id), None)
    return counts


def _most_awards(auctions: list[int], area: Area) -> dict[tuple[int, int], int]:
    awards = Obligation.objects.filter(auction__in=auctions, area=area, kind=Obligation.Kind.AWARD)
    most: dict[tuple[int, int], int] = {}
    per_period = awards.order_by().values_list("auction", "product", "period").annotate(Count("pk"))
    for auction, product, _, count in per_period.iterator():
        most[auction, product] = max(count, most.get((auction, product), 0))
    return most
