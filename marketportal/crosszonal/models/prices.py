"""Day-ahead prices, and the forecast values that auctions have used."""

from decimal import Decimal

from django.db import models

from marketportal.crosszonal.models.borders import Border
from marketportal.fields import Record
from marketportal.markets.models import Area, Auction


class PriceDay(Record):
    """A zone's prices on one day. A correction replaces the row, so the highest key dates all prices."""

    area = models.ForeignKey(Area, models.PROTECT, verbose_name="zone", related_name="+", db_index=False)
    day = models.DateField(db_index=True)
    quarters = models.JSONField(help_text="For each quarter of an hour, EUR per MWh as text, or null.")
    complete = models.BooleanField()
    source = models.CharField(max_length=255)
    stored_at = models.DateTimeField()

    class Meta:
        ordering = ["-day", "area"]
        verbose_name = verbose_name_plural = "day-ahead prices"
        constraints = [models.UniqueConstraint(fields=["area", "day"], name="one_price_day")]

    def __str__(self) -> str:
        return f"prices in {self.area} on {self.day}"

    @property
    def prices(self) -> list[Decimal | None]:
        return [None if text is None else Decimal(text) for text in self.quarters]


class Forecast(Record):
    """A border's forecast values in one auction. They are stored when its case is first frozen."""

    auction = models.ForeignKey(Auction, models.PROTECT, related_name="forecasts", db_index=False)
    border = models.ForeignKey(Border, models.PROTECT, related_name="+", db_index=False)
    day = models.DateField("delivery day")
    reference_day = models.DateField(null=True)
    mark_up = models.PositiveSmallIntegerField("mark-up")
    periods = models.JSONField(help_text="For each period, EUR per MW and hour as text.")

    class Meta:
        verbose_name = "forecast value"
        constraints = [models.UniqueConstraint(fields=["auction", "border"], name="one_forecast")]
        indexes = [models.Index(fields=["border", "day"])]

    def __str__(self) -> str:
        return f"forecast for {self.border} in {self.auction}"

    @property
    def values(self) -> list[Decimal]:
        return [Decimal(text) for text in self.periods]
