"""What a market is made of, and its settings from a date."""

from datetime import date, datetime, time, timedelta
from decimal import Decimal
from typing import cast

from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator, MinValueValidator, RegexValidator
from django.db import models
from django.db.models.functions import Lower

from clearing.case import Rules
from clearing.rulebooks import FEATURES, Features
from marketportal.accounts.models import Company
from marketportal.fields import eic_field, money_field, mw_field, unique_eic
from marketportal.markets.clock import Clock

_MOST_MW = 100_000
# An hour before the day-ahead market's gate (allocation methodology, Article 12(1)).
_ALLOCATION_PUBLIC_BY = time(11)


class Area(models.Model):
    """A bidding zone, LFC area or country in which bids are made."""

    code = models.CharField(
        max_length=10,
        unique=True,
        validators=[RegexValidator(r"^[A-Z][A-Z0-9]*\Z", "Use capital letters and digits.")],
    )
    name = models.CharField(max_length=100)
    tso = models.ForeignKey(
        Company, models.PROTECT, verbose_name="TSO", related_name="areas", limit_choices_to={"kind": "tso"}
    )
    eic = eic_field()

    class Meta:
        ordering = ["code"]
        constraints = [unique_eic("one_area_per_eic")]

    def __str__(self) -> str:
        return self.code


class SubArea(models.Model):
    area = models.ForeignKey(Area, models.PROTECT, related_name="sub_areas")
    code = models.SlugField(max_length=30, help_text="What BSPs write in a bid's sub_area.")
    description = models.CharField(max_length=200, blank=True)

    class Meta:
        ordering = ["area__code", "code"]
        verbose_name = "sub-area"
        constraints = [
            models.UniqueConstraint(
                "area",
                Lower("code"),
                name="one_sub_area_per_code",
                violation_error_message="The area has a sub-area with this code already.",
            )
        ]

    def __str__(self) -> str:
        return f"{self.area} {self.code}"


class Market(models.Model):
    """Products that TSOs buy together and settle together, in one or more auctions a day."""

    code = models.SlugField(unique=True)
    name = models.CharField(max_length=100)
    rules = models.CharField(max_length=20, choices=[(rules, rules) for rules in FEATURES])
    common_account = models.ForeignKey(
        Company, models.PROTECT, null=True, blank=True, related_name="+", limit_choices_to={"kind": "common"}
    )

    class Meta:
        ordering = ["pk"]

    def __str__(self) -> str:
        return self.name

    @property
    def rulebook(self) -> Rules:
        return cast(Rules, self.rules)

    @property
    def features(self) -> Features:
        return FEATURES[self.rulebook]

    @property
    def price_unit(self) -> str:
        return "EUR/MW/h" if self.features.price_per_hour else "EUR/MW"

    def volume_fault(self, volume_mw: Decimal) -> str:
        """Why an operator cannot enter this volume, or nothing."""
        if not 0 <= volume_mw <= _MOST_MW:
            return f"Enter from 0 to {_MOST_MW:,} MW."
        step = self.features.step_mw
        return f"{self} is bought in steps of {step} MW." if volume_mw % step else ""

    def settings_on(self, day: date) -> "MarketSettings | None":
        return self.settings.filter(valid_from__lte=day).order_by("valid_from").last()


class Product(models.Model):
    market = models.ForeignKey(Market, models.PROTECT, related_name="products")
    code = models.SlugField(max_length=20)
    name = models.CharField(max_length=50)

    class Meta:
        ordering = ["pk"]
        constraints = [models.UniqueConstraint(fields=["market", "code"], name="one_product_per_code")]

    def __str__(self) -> str:
        return self.name


class LfcBlock(models.Model):
    """Areas that share a core share and an export limit, which by default follow from their demand."""

    market = models.ForeignKey(Market, models.PROTECT, related_name="lfc_blocks")
    name = models.CharField(max_length=50)
    areas = models.ManyToManyField(Area, related_name="lfc_blocks")
    has_core_share = models.BooleanField(default=True)

    class Meta:
        ordering = ["name"]
        verbose_name = "LFC block"

    def __str__(self) -> str:
        return self.name


class MarketSettings(models.Model):
    market = models.ForeignKey(Market, models.PROTECT, related_name="settings")
    valid_from = models.DateField("first delivery day")
    areas = models.ManyToManyField(Area, related_name="+")
    period_minutes = models.PositiveSmallIntegerField("period length in minutes")
    price_limit = money_field(
        "price limit in EUR", validators=[MinValueValidator(Decimal(0)), MaxValueValidator(Decimal(99_999))]
    )
    min_bid_mw = mw_field("smallest bid in MW", validators=[MinValueValidator(Decimal("0.1"))])
    max_indivisible_mw = mw_field(
        "largest indivisible bid in MW", null=True, blank=True, validators=[MinValueValidator(Decimal(0))]
    )
    links_allowed = models.BooleanField("linked up and down pairs", default=False)
    transfers_allowed = models.BooleanField("transfers of obligations", default=False)
    needs_approval = models.BooleanField("results wait for the TSOs' approval", default=False)
    sek_allowed = models.BooleanField("bids in SEK", default=False)
    inputs_close_minutes = models.PositiveSmallIntegerField(
        "minutes before the gate at which demand and limits are fixed", default=0
    )

    class Meta:
        ordering = ["market", "-valid_from"]
        verbose_name = verbose_name_plural = "market settings"
        constraints = [models.UniqueConstraint(fields=["market", "valid_from"], name="one_setting_per_day")]

    def __str__(self) -> str:
        return f"{self.market} from {self.valid_from}"

    def clean(self) -> None:
        if not self.market_id:
            return
        features = self.market.features
        if self.period_minutes not in (None, *features.period_minutes):
            lengths = " or ".join(map(str, features.period_minutes))
            raise ValidationError({"period_minutes": f"{self.market} has periods of {lengths} minutes."})
        if self.links_allowed and not features.links:
            raise ValidationError({"links_allowed": f"{self.market} has no linked pairs."})
        largest = features.largest_indivisible_mw
        if largest and (self.max_indivisible_mw is None or self.max_indivisible_mw > largest):
            cause = f"{self.market} needs a value here, of at most {largest} MW."
            raise ValidationError({"max_indivisible_mw": cause})
        if self.min_bid_mw and (cause := self.market.volume_fault(self.min_bid_mw)):
            raise ValidationError({"min_bid_mw": cause})
        if (self.inputs_close_minutes or 0) < features.inputs_close_minutes:
            cause = f"{self.market} needs at least {features.inputs_close_minutes} minutes."
            raise ValidationError({"inputs_close_minutes": cause})


class Series(models.Model):
    """An auction that is held for every delivery day. Its code is the `market` of a bid sheet."""

    market = models.ForeignKey(Market, models.PROTECT, related_name="series")
    code = models.SlugField(unique=True)
    name = models.CharField(max_length=100)
    follows = models.OneToOneField(
        "self",
        models.PROTECT,
        null=True,
        blank=True,
        related_name="followed_by",
        help_text="The auction of the same delivery day whose result this one builds on.",
    )

    class Meta:
        ordering = ["pk"]
        verbose_name_plural = "series"

    def __str__(self) -> str:
        return self.name

    @property
    def follower(self) -> "Series | None":
        return Series.objects.filter(follows=self).first()

    def timetable_on(self, day: date) -> "Timetable | None":
        return self.timetables.filter(valid_from__lte=day).order_by("valid_from").last()


class Timetable(models.Model):
    """A series' gate times in CET/CEST. The gate closes on the day before delivery."""

    series = models.ForeignKey(Series, models.PROTECT, verbose_name="auction", related_name="timetables")
    valid_from = models.DateField("first delivery day")
    opens_days_before = models.PositiveSmallIntegerField(
        "gate opens, days before delivery", validators=[MinValueValidator(2), MaxValueValidator(31)]
    )
    opens_at = models.TimeField("gate opens at", default=time(0))
    closes_at = models.TimeField("gate closes at")
    results_by = models.TimeField()
    max_block_hours = models.PositiveSmallIntegerField(
        "longest minimum duration of a block, in hours", null=True, blank=True
    )

    class Meta:
        ordering = ["series", "-valid_from"]
        constraints = [models.UniqueConstraint(fields=["series", "valid_from"], name="one_timetable_per_day")]

    def __str__(self) -> str:
        return f"{self.series} from {self.valid_from}"

    def clean(self) -> None:
        if self.closes_at and self.results_by and self.results_by <= self.closes_at:
            raise ValidationError({"results_by": "Results are due after the gate closes."})
        allocates = self.series_id and self.series.market.features.borders
        if allocates and self.results_by and self.results_by > _ALLOCATION_PUBLIC_BY:
            cause = f"Allocated cross-zonal capacity must be public by {_ALLOCATION_PUBLIC_BY:%H:%M}."
            raise ValidationError({"results_by": cause})

    def instants(self, day: date) -> dict[str, datetime]:
        """The times of this delivery day's auction, by the names of its fields."""

        def instant(days_before: int, at: time) -> datetime:
            return Clock(at.hour * 60 + at.minute).nearest_instant(day - timedelta(days_before))

        return {
            "gate_opens_at": instant(self.opens_days_before, self.opens_at),
            "gate_closes_at": instant(1, self.closes_at),
            "results_due_at": instant(1, self.results_by),
        }
