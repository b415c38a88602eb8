"""Borders, their capacity, and the share of it that balancing capacity may take."""

from decimal import Decimal
from typing import Any

from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models

from marketportal.accounts.models import Company, User
from marketportal.fields import Record, mw_field
from marketportal.filters import mw
from marketportal.markets.models import Area, Auction, DatedValue
from marketportal.markets.models.dated import MW_RANGE

# Article 5(1) of the allocation methodology
DEFAULT_PERCENT, STEP_PERCENT, CEILING_PERCENT = 10, 2, 20

RULES = "nordic-frr"  # the rulebook whose markets reserve cross-zonal capacity


def percent_field(verbose_name: str, **options: Any) -> "models.DecimalField[Any, Decimal]":
    return models.DecimalField(verbose_name, max_digits=5, decimal_places=2, **options)


class BorderManager(models.Manager["Border"]):
    def get_queryset(self) -> "models.QuerySet[Border]":
        return super().get_queryset().select_related("source", "target")

    def of(self, auction: Auction) -> list["Border"]:
        """A border is part of each aFRR or mFRR market that has both of its zones."""
        areas = list(auction.areas.values()) if auction.market.rules == RULES else []
        return list(self.filter(source__in=areas, target__in=areas))


class Border(models.Model):
    """One direction of a bidding zone border. The two directions are made and deleted together."""

    source = models.ForeignKey(Area, models.PROTECT, verbose_name="from", related_name="+")
    target = models.ForeignKey(Area, models.PROTECT, verbose_name="to", related_name="+")

    objects = BorderManager()

    class Meta:
        ordering = ["source__code", "target__code"]
        base_manager_name = "objects"
        constraints = [
            models.UniqueConstraint(
                fields=["source", "target"],
                name="one_border",
                violation_error_message="These zones have a border already.",
            ),
            models.CheckConstraint(
                condition=~models.Q(source=models.F("target")),
                name="border_joins_two_zones",
                violation_error_message="A border joins two different zones.",
            ),
        ]

    def __str__(self) -> str:
        return f"{self.source} → {self.target}"

    @property
    def zones(self) -> tuple[str, str]:
        return self.source.code, self.target.code

    def is_managed_by(self, operator: User) -> bool:
        return operator.acts_for(self.source.tso_id) or operator.acts_for(self.target.tso_id)


class Ntc(DatedValue):
    """The net transfer capacity that is calculated for the day-ahead market."""

    border = models.ForeignKey(Border, models.CASCADE, related_name="+")
    mw = mw_field(validators=MW_RANGE)

    class Meta:
        ordering = ["-first_day", "border", "start"]
        verbose_name = verbose_name_plural = "NTC"
        indexes = [models.Index(fields=["last_day"]), models.Index(fields=["border", "last_day"])]

    def __str__(self) -> str:
        return f"{mw(self.mw)} MW on {self.border} from {self.first_day}"


_UP_TO_CEILING = [MinValueValidator(Decimal(0)), MaxValueValidator(Decimal(CEILING_PERCENT))]


class SecurityLimit(DatedValue):
    """One TSO's rows for a border override each other. Of the two TSOs' limits, the lower holds."""

    border = models.ForeignKey(Border, models.CASCADE, related_name="+")
    tso = models.ForeignKey(
        Company, models.PROTECT, verbose_name="set by", related_name="+", limit_choices_to={"kind": "tso"}
    )
    limit_percent = percent_field(
        "limit, % of NTC",
        null=True,
        blank=True,
        validators=_UP_TO_CEILING,
        help_text="Holds where it is below the border's default limit. Empty to leave that as it is.",
    )
    max_percent = percent_field(
        "ceiling, % of NTC",
        null=True,
        blank=True,
        validators=_UP_TO_CEILING,
        help_text=f"How far the limit may rise to meet demand. Empty for {CEILING_PERCENT}.",
    )
    reason = models.CharField(max_length=300, help_text="Shown to the public.")

    class Meta:
        ordering = ["-first_day", "border"]

    def __str__(self) -> str:
        return f"security limit on {self.border} from {self.first_day}"

    def clean(self) -> None:
        super().clean()
        limit, ceiling = self.limit_percent, self.max_percent
        if limit is not None and ceiling is not None and limit > ceiling:
            raise ValidationError({"max_percent": "The ceiling is below the limit."})


class DefaultLimit(Record):
    """An announced change of a border's default limit."""

    border = models.ForeignKey(Border, models.PROTECT, related_name="default_limits")
    percent = models.PositiveSmallIntegerField(
        "default limit",
        choices=[(n, f"{n} % of NTC") for n in range(DEFAULT_PERCENT, CEILING_PERCENT + 1, STEP_PERCENT)],
    )
    first_day = models.DateField("first delivery day")
    reason = models.CharField(max_length=300, help_text="Shown to the regulators and the public.")
    announced_at = models.DateTimeField()

    class Meta:
        ordering = ["-first_day", "border"]
        constraints = [models.UniqueConstraint(fields=["border", "first_day"], name="one_default_per_day")]

    def __str__(self) -> str:
        return f"{self.percent} % on {self.border} from {self.first_day}"
