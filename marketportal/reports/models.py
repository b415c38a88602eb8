"""What is published in the week after an aFRR or mFRR result (allocation methodology, Article 12(2))."""

from django.db import models

from marketportal.crosszonal.models import Allocation
from marketportal.fields import Record, money_field, mw_field
from marketportal.markets.models import Area, Auction, Product


class CapacityUse(models.Model):
    """How much of an allocation was used. `use.use_of` lists these with the capacity released."""

    allocation = models.OneToOneField(Allocation, models.PROTECT, related_name="use")
    used_mw = mw_field("MW used")
    entered_at = models.DateTimeField()

    class Meta:
        verbose_name = verbose_name_plural = "cross-zonal capacity used"

    def __str__(self) -> str:
        return f"use of {self.allocation}"


class Benefit(Record):
    """What exchange brought one zone in one period, in EUR, against a clearing without it.

    An auction has all of its rows or none.
    """

    auction = models.ForeignKey(Auction, models.PROTECT, related_name="benefits", db_index=False)
    product = models.ForeignKey(Product, models.PROTECT, related_name="+", db_index=False)
    area = models.ForeignKey(Area, models.PROTECT, related_name="+", db_index=False)
    period = models.PositiveSmallIntegerField()
    cost_saved = money_field(help_text="The fall in what the zone's demand costs its TSO.")
    bsp_surplus_gained = money_field(help_text="The rise in what its BSPs are paid above their bids.")
    congestion_income = money_field(help_text="Half of that of each of its exchanges.")
    day_ahead_cost = money_field(help_text="Half of the forecast value of the capacity that they reserve.")
    welfare_gained = money_field(help_text="The first three, less the day-ahead cost.")

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["auction", "product", "area", "period"], name="one_benefit")
        ]

    def __str__(self) -> str:
        return f"benefit of {self.product} in {self.area}, period {self.period} of {self.auction}"


class Assessment(models.Model):
    """The work of computing one auction's benefits."""

    auction = models.OneToOneField(Auction, models.PROTECT, related_name="assessment")
    due_at = models.DateTimeField("next try", null=True, db_index=True)
    attempts = models.PositiveSmallIntegerField(default=0)
    error = models.TextField(blank=True)
    done_at = models.DateTimeField("computed", null=True)
    cut_short = models.BooleanField(default=False, help_text="The time limit ended a search.")

    class Meta:
        verbose_name = "assessment of benefits"
        verbose_name_plural = "assessments of benefits"

    def __str__(self) -> str:
        return f"benefits of {self.auction}"


class LimitEffect(Record):
    """What higher limits changed in one auction, against a clearing without them (Article 12(5))."""

    class Kind(models.TextChoices):
        RAISES = "raises", "Limits raised to meet demand"
        DEFAULTS = "defaults", "Default limits above 10 %"

    auction = models.ForeignKey(Auction, models.PROTECT, related_name="limit_effects", db_index=False)
    kind = models.CharField(max_length=10, choices=Kind)
    surplus_gained = money_field(help_text="In the balancing capacity market.")
    extra_mw = models.JSONField(help_text="Each border's two zones, and its further whole MW per period.")

    class Meta:
        constraints = [models.UniqueConstraint(fields=["auction", "kind"], name="one_limit_effect")]

    def __str__(self) -> str:
        return f"effect of {self.kind} in {self.auction}"


class Reminder(Record):
    """The operators have been told of a delivery day's missing figures, with so many days left."""

    day = models.DateField()
    days_left = models.PositiveSmallIntegerField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["day", "days_left"], name="figures_reminded_once")]

    def __str__(self) -> str:
        return f"reminder of the figures for {self.day}"
