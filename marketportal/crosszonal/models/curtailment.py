"""A border's lower capacity in an emergency, and who pays for the balancing capacity that it cuts off."""

from datetime import datetime
from decimal import Decimal

from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models

from marketportal.accounts.models import Company
from marketportal.crosszonal.models.borders import Border, percent_field
from marketportal.fields import money_field, mw_field
from marketportal.markets.clock import Clock, Period
from marketportal.markets.models import Product
from marketportal.markets.models.dated import MW_RANGE

_TSOS = {"kind": "tso"}


class Curtailment(models.Model):
    border = models.ForeignKey(Border, models.PROTECT, related_name="+")
    day = models.DateField("delivery day", db_index=True)
    start = models.CharField("from", max_length=8, default="00:00", help_text="Such as 08:15 or 02:00A.")
    end = models.CharField("to", max_length=8, default="24:00")
    capacity_mw = mw_field("capacity left, MW", validators=MW_RANGE, help_text="In place of the NTC.")
    requested_by = models.ForeignKey(
        Company,
        models.PROTECT,
        related_name="+",
        limit_choices_to=_TSOS,
        help_text="Pays the replacement cost, unless shares are entered.",
    )
    reason = models.CharField(max_length=300, help_text="Shown to the public.")

    class Meta:
        ordering = ["-day", "border", "start"]

    def __str__(self) -> str:
        return f"curtailment of {self.border} on {self.day} {self.span}"

    def clean(self) -> None:
        if not (self.day and self.start and self.end):
            return
        for name in ("start", "end"):
            try:
                clock = Clock.parse(getattr(self, name))
                clock = clock.as_end() if name == "end" else clock
                clock.instant(self.day)
            except (ValueError, OverflowError) as error:
                raise ValidationError({name: str(error)}) from error
            setattr(self, name, str(clock))
        if self._instant(self.start) >= self._instant(self.end):
            raise ValidationError({"end": "The end is not after the start."})

    @property
    def span(self) -> str:
        return f"{self.start}–{self.end}"

    def touches(self, period: Period) -> bool:
        return self._instant(self.start) < period.end and period.start < self._instant(self.end)

    def _instant(self, clock: str) -> datetime:
        return Clock.parse(clock).instant(self.day)


class ReplacementCost(models.Model):
    curtailment = models.ForeignKey(Curtailment, models.CASCADE, related_name="costs")
    product = models.ForeignKey(Product, models.PROTECT, related_name="+")
    bought_by = models.ForeignKey(Company, models.PROTECT, related_name="+", limit_choices_to=_TSOS)
    amount = money_field(
        "cost, EUR", validators=[MinValueValidator(Decimal("0.01")), MaxValueValidator(Decimal(10**9))]
    )

    class Meta:
        ordering = ["pk"]

    def __str__(self) -> str:
        return f"{self.product} bought by {self.bought_by}"


class CostShare(models.Model):
    curtailment = models.ForeignKey(Curtailment, models.CASCADE, related_name="shares")
    tso = models.ForeignKey(
        Company, models.PROTECT, verbose_name="TSO", related_name="+", limit_choices_to=_TSOS
    )
    percent = percent_field("share, %", validators=[MinValueValidator(Decimal("0.01"))])

    class Meta:
        unique_together = [("curtailment", "tso")]

    def __str__(self) -> str:
        return f"share of {self.tso}"
