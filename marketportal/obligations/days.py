"""A market's delivery day, and a trader's order about it."""

from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal
from typing import Any, NamedTuple, TypeVar
from uuid import UUID, uuid4

from django.db.models import QuerySet

from marketportal.accounts.models import Company, User
from marketportal.filters import mw
from marketportal.locking import lock
from marketportal.markets.clock import Clock, Period
from marketportal.markets.models import Area, Auction, Market, Product, SubArea
from marketportal.obligations.models import Obligation
from marketportal.obligations.models.requests import Request
from tabular import refuse

R = TypeVar("R", bound=Request)


class MarketDay:
    """A market's auctions for one delivery day, in the order in which they clear."""

    def __init__(self, market: Market, day: date) -> None:
        listed = Auction.objects.filter(series__market=market, delivery_date=day)
        self.market, self.day = market, day
        self.auctions = sorted(listed, key=self._is_second)
        if not self.auctions:
            refuse(f"{market} has no auction for {day}")
        self.last = self.auctions[-1]

    @classmethod
    def of(cls, request: Request) -> "MarketDay":
        return cls(request.product.market, request.delivery_date)

    def _is_second(self, auction: Auction) -> bool:
        return self.market.rulebook == "nordic-fcr" and auction.series.follows_id is not None

    @property
    def second(self) -> Auction | None:
        """Only Nordic FCR has a second auction, and with it repurchases."""
        return self.last if self._is_second(self.last) else None

    def lock(self, *, shared: bool) -> None:
        lock(*self.auctions, shared=shared)
        for auction in self.auctions:
            auction.reload()

    def lines(self) -> QuerySet[Obligation]:
        return Obligation.objects.filter(auction__in=self.auctions)

    def periods_of(self, request: Request) -> list[Period]:
        return [period for period in self.last.periods if request.starts_at <= period.start < request.ends_at]


class Position(NamedTuple):
    """What is held, and where."""

    product: Product
    area: Area
    sub_area: SubArea | None = None

    def __str__(self) -> str:
        return f"{self.product} in {self.sub_area or self.area}"


@dataclass(frozen=True, kw_only=True)
class Order:
    """What a trader states: MW of one position, in each period from `start` to `end`."""

    bsp: Company
    sender: User | None
    position: Position
    day: date
    start: Clock
    end: Clock
    mw: Decimal | None  # None for all that is free in each period
    reference: UUID = field(default_factory=uuid4)

    def market_day(self) -> MarketDay:
        return MarketDay(self.position.product.market, self.day)

    def periods(self, day: MarketDay) -> list[Period]:
        """The order's periods, once its times and its volume are found to fit the market."""
        periods = day.last.periods
        edges = {period.start for period in periods} | {periods[-1].end}
        instants = []
        for column, clock in (("start", self.start), ("end", self.end.as_end())):
            try:
                instants.append(clock.instant(self.day))
            except ValueError as error:
                refuse(str(error), column)
            if instants[-1] not in edges:
                refuse(f"{clock} is not the {column} of a period", column)
        if instants[1] <= instants[0]:
            refuse("the end is not after the start", "end")
        step = day.market.features.step_mw
        if self.mw is not None and (self.mw <= 0 or self.mw % step):
            refuse(f"the volume must be above 0, in steps of {mw(step)} MW", "mw")
        return [period for period in periods if instants[0] <= period.start < instants[1]]

    def stored(self, model: type[R]) -> R | None:
        """An order that arrives twice, as after a double click, counts once."""
        request = model._default_manager.filter(reference=self.reference).first()
        if request and request.bsp_id != self.bsp.pk:
            refuse("this reference is in use")
        return request

    def store(self, model: type[R], *, span: tuple[datetime, datetime], now: datetime, **more: Any) -> R:
        return model._default_manager.create(
            reference=self.reference,
            bsp=self.bsp,
            sender=self.sender,
            sent_at=now,
            delivery_date=self.day,
            starts_at=span[0],
            ends_at=span[1],
            **self.position._asdict(),
            **more,
        )
