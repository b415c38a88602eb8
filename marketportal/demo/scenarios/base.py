from abc import ABC, abstractmethod
from collections.abc import Iterator
from datetime import date, datetime
from decimal import Decimal
from random import Random
from typing import Any

from marketportal.accounts.models import Company
from marketportal.bids.entry import BidEntry
from marketportal.markets.clock import Period
from marketportal.markets.models import Area, Auction, Market, Product
from marketportal.participants.models import Prequalification


class Scenario(ABC):
    """The made-up life of one market. Each BSP bids in every area of its connecting TSO."""

    def set_up(self, market: Market, *, first_day: date) -> None:
        """Once: standing values, and prequalification. The default prequalifies every BSP generously."""
        settings = market.settings.latest("valid_from")
        Prequalification.objects.bulk_create(
            Prequalification(
                bsp=bsp,
                name=f"Made-up pool {area}",
                kind=Prequalification.Kind.GROUP,
                product=product,
                area=area,
                mw=1000,
                valid_from=first_day,
                status=Prequalification.Status.APPROVED,
            )
            for area in settings.areas.all()
            for bsp in area.tso.bsps.all()
            for product in market.products.all()
        )

    def prepare(self, auction: Auction, *, now: datetime) -> None:  # noqa: B027
        """Before an auction's bids are sent: that day's other inputs."""

    @abstractmethod
    def bids(
        self, auction: Auction, bsp: Company, area: Area, product: Product, dice: Random
    ) -> Iterator[BidEntry]:
        """What this BSP offers here."""

    def follow_up(self, auction: Auction, *, now: datetime) -> None:  # noqa: B027
        """After a past auction has cleared: what else happened before the next one."""


def entry(
    auction: Auction, area: Area, product: Product, first: Period, last: Period, name: str, **terms: Any
) -> BidEntry:
    return BidEntry(
        bid_id=f"{area} {product.code} {first.start_clock} {name}",
        market=auction.series.code,
        delivery_date=auction.delivery_date,
        area=area.code,
        product=product.code,
        start=first.start_clock,
        end=last.end_clock,
        **terms,
    )


def price_near(level: float, dice: Random) -> Decimal:
    return Decimal(f"{level * dice.lognormvariate(0, 0.35):.2f}")
