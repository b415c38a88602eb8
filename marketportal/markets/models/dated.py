"""Values that hold from a date, and can be overridden for some days or some hours."""

from bisect import bisect_left
from collections.abc import Iterable, Sequence
from datetime import date, datetime
from decimal import Decimal
from typing import Any, TypeVar

from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models

from marketportal.fields import mw_field
from marketportal.filters import mw
from marketportal.markets.clock import Clock, Period
from marketportal.markets.models.market import Area, Product, SubArea

V = TypeVar("V", bound="DatedValue")

YEARS = range(2000, 2200)
MW_RANGE = [MinValueValidator(Decimal(0)), MaxValueValidator(Decimal(100_000))]
_ANY_DAY = date(2023, 10, 29)  # it has the repeated hour, so every clock time has a place in it


class DatedValue(models.Model):
    first_day = models.DateField(help_text="A delivery day.")
    last_day = models.DateField(
        null=True,
        blank=True,
        help_text="Empty for a standing value. The first day again to override a single day.",
    )
    start = models.CharField("from", max_length=8, blank=True, help_text="Such as 08:00. Empty for all day.")
    end = models.CharField("to", max_length=8, blank=True, help_text="Such as 12:00 or 24:00.")

    class Meta:
        abstract = True

    def clean(self) -> None:
        for name in ("first_day", "last_day"):
            if (day := getattr(self, name)) and day.year not in YEARS:
                raise ValidationError({name: f"Choose a day from {YEARS[0]} to {YEARS[-1]}."})
        if self.first_day and self.last_day and self.last_day < self.first_day:
            raise ValidationError({"last_day": "The last day is before the first."})
        if not (self.start or self.end):
            return
        clocks = {}
        for name in ("start", "end"):
            try:
                clocks[name] = Clock.parse(getattr(self, name))
            except ValueError as error:
                raise ValidationError({name: str(error)}) from error
        start, end = clocks["start"], clocks["end"].as_end()
        if start.nearest_instant(_ANY_DAY) >= end.nearest_instant(_ANY_DAY):
            raise ValidationError({"end": "The end is not after the start."})
        self.start, self.end = str(start), str(end)

    @staticmethod
    def holding_on(day: date) -> models.Q:
        return DatedValue.holding_within(day, day)

    @staticmethod
    def holding_within(first_day: date, last_day: date | None) -> models.Q:
        not_ended = models.Q(last_day=None) | models.Q(last_day__gte=first_day)  # so that an index finds them
        return models.Q(first_day__lte=last_day or date.max) & not_ended

    def covered(self, day: date, starts: Sequence[datetime]) -> range:
        """Of these instants of the day, in order, the positions of those within its hours."""
        if not self.start:
            return range(len(starts))
        start, end = (Clock.parse(clock).nearest_instant(day) for clock in (self.start, self.end))
        return range(bisect_left(starts, start), bisect_left(starts, end))

    @property
    def precedence(self) -> tuple[Any, ...]:
        """Fewer days beat more days, and a standing value gives way to a later one.

        Among rows for the same days, some hours beat all day, and then the newer row wins.
        """
        days = (self.last_day or date.max) - self.first_day
        return -days, self.first_day, bool(self.start), self.pk or float("inf")


def per_period(rows: Iterable[V], day: date, periods: Sequence[Period]) -> list[V | None]:
    """Of rows that hold on this day and say the same thing, the one that counts in each period."""
    starts = [period.start for period in periods]
    counting: dict[int, V] = {}
    for row in sorted(rows, key=lambda row: row.precedence, reverse=True):
        for index in row.covered(day, starts):
            counting.setdefault(index, row)
    return [counting.get(index) for index in range(len(periods))]


def _check_steps(row: "Demand | Limit", *names: str) -> None:
    for name in names if row.product_id else ():
        if (volume := getattr(row, name)) and (cause := row.product.market.volume_fault(volume)):
            raise ValidationError({name: cause})


class Demand(DatedValue):
    product = models.ForeignKey(Product, models.PROTECT, related_name="+")
    area = models.ForeignKey(Area, models.PROTECT, related_name="+")
    mw = mw_field(validators=MW_RANGE)

    class Meta:
        ordering = ["-first_day", "product", "area"]
        verbose_name_plural = "demand"
        indexes = [models.Index(fields=["last_day"])]

    def __str__(self) -> str:
        return f"{mw(self.mw)} MW of {self.product} in {self.area} from {self.first_day}"

    def clean(self) -> None:
        super().clean()
        _check_steps(self, "mw")


class Limit(DatedValue):
    """Among rows for the same product, areas and sub-area, minimums override each other and so do maximums.

    A row with neither lifts both.
    """

    product = models.ForeignKey(Product, models.PROTECT, related_name="+")
    areas = models.ManyToManyField(Area, related_name="+")
    sub_area = models.ForeignKey(
        SubArea, models.PROTECT, verbose_name="sub-area", null=True, blank=True, related_name="+"
    )
    min_mw = mw_field(
        "minimum MW",
        null=True,
        blank=True,
        validators=MW_RANGE,
        help_text="Empty leaves the minimum as it is.",
    )
    max_mw = mw_field(
        "maximum MW",
        null=True,
        blank=True,
        validators=MW_RANGE,
        help_text="Empty leaves the maximum as it is. Leave both empty to lift them, "
        "or to restore an LFC block's defaults.",
    )
    reason = models.CharField(max_length=300, help_text="Shown to the public.")

    class Meta:
        ordering = ["-first_day", "product"]

    def __str__(self) -> str:
        return f"limit on {self.product} from {self.first_day}"

    def clean(self) -> None:
        super().clean()
        _check_steps(self, "min_mw", "max_mw")
        if self.min_mw is not None and self.max_mw is not None and self.min_mw > self.max_mw:
            raise ValidationError({"max_mw": "The maximum is below the minimum."})
