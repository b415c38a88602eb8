from datetime import datetime, timedelta
from functools import cached_property

from django.db import models
from django.urls import reverse

from marketportal.markets.clock import Clock, Period, periods_of, span_label
from marketportal.markets.models.market import Area, Market, MarketSettings, Product, Series, Timetable

_INPUTS_PUBLIC = timedelta(days=7)


class AuctionQuerySet(models.QuerySet["Auction"]):
    def taking_bids(self, now: datetime) -> "AuctionQuerySet":
        return self.filter(state=Auction.State.OPEN, gate_opens_at__lte=now, gate_closes_at__gt=now)


class AuctionManager(models.Manager["Auction"]):
    def get_queryset(self) -> AuctionQuerySet:
        return AuctionQuerySet(self.model).select_related("series__market")

    def taking_bids(self, now: datetime) -> AuctionQuerySet:
        return self.get_queryset().taking_bids(now)


class Auction(models.Model):
    """One series on one delivery day. Its state changes only under `lock(auction)`."""

    class State(models.TextChoices):
        OPEN = "open", "Gate not closed"
        CLOSED = "closed", "Clearing"
        REVIEW = "review", "Waiting for approval"
        FINAL = "final", "Final"

    series = models.ForeignKey(Series, models.PROTECT, verbose_name="auction", related_name="auctions")
    delivery_date = models.DateField(db_index=True)
    gate_opens_at = models.DateTimeField()
    gate_closes_at = models.DateTimeField()
    results_due_at = models.DateTimeField()
    state = models.CharField(max_length=10, choices=State, default=State.OPEN, db_index=True)
    final_at = models.DateTimeField(null=True, blank=True)
    sek_per_eur = models.DecimalField(
        "SEK per EUR at the gate", max_digits=10, decimal_places=6, null=True, blank=True
    )

    objects = AuctionManager()

    class Meta:
        ordering = ["delivery_date", "series"]
        constraints = [
            models.UniqueConstraint(fields=["series", "delivery_date"], name="one_auction_per_day")
        ]

    def __str__(self) -> str:
        return f"{self.series} for {self.delivery_date}"

    def url(self, name: str) -> str:
        """The path of one of this auction's pages."""
        return reverse(name, args=[self.series.code, self.delivery_date])

    def reload(self) -> None:
        """Read what may have changed while waiting for the lock."""
        self.refresh_from_db(fields=[field.name for field in self._meta.fields if not field.is_relation])

    def takes_bids(self, at: datetime) -> bool:
        return self.state == self.State.OPEN and self.gate_opens_at <= at < self.gate_closes_at

    def span(self, period: int, length: int) -> str:
        return span_label(self.periods[period].start, self.periods[period + length - 1].end)

    def status(self, now: datetime) -> str:
        """The state as BSPs and the public see it, which also depends on the clock."""
        if self.takes_bids(now):
            return "open"
        if self.state == self.State.OPEN and now < self.gate_opens_at:
            return "upcoming"
        return "final" if self.is_final else "clearing"

    @property
    def is_final(self) -> bool:
        return self.state == self.State.FINAL

    @property
    def inputs_public_at(self) -> datetime:
        """Demand and limits are public from D-7, or from the gate's opening where that is earlier."""
        return min(self.gate_opens_at, Clock(0).instant(self.delivery_date - _INPUTS_PUBLIC))

    @property
    def inputs_fixed_at(self) -> datetime:
        return self.gate_closes_at - timedelta(minutes=self.settings.inputs_close_minutes)

    @property
    def market(self) -> Market:
        return self.series.market

    @cached_property
    def settings(self) -> MarketSettings:
        """A list spares the query by prefetching `series__market__settings`."""
        valid = (each for each in self.market.settings.all() if each.valid_from <= self.delivery_date)
        return max(valid, key=lambda each: each.valid_from)

    @cached_property
    def timetable(self) -> Timetable:
        return self.series.timetables.filter(valid_from__lte=self.delivery_date).latest("valid_from")

    @cached_property
    def periods(self) -> tuple[Period, ...]:
        return periods_of(self.delivery_date, self.settings.period_minutes)

    @cached_property
    def areas(self) -> dict[str, Area]:
        return {area.code: area for area in self.settings.areas.select_related("tso")}

    @cached_property
    def products(self) -> dict[str, Product]:
        return {product.code: product for product in self.market.products.all()}

    @cached_property
    def predecessor(self) -> "Auction | None":
        """The auction of the same day whose result this one builds on."""
        if self.series.follows_id is None:
            return None
        return Auction.objects.filter(series=self.series.follows_id, delivery_date=self.delivery_date).first()
