"""What the TSOs keep from the public, and when each description of the algorithms came out."""

from django.core.exceptions import ValidationError
from django.db import models

from marketportal.accounts.models import Company
from marketportal.fields import Record
from marketportal.markets.models import Area, Auction, Product
from marketportal.markets.models.dated import YEARS


class Withholding(models.Model):
    """Keeps accepted bids unpublished (Regulation (EU) 2017/2195, Article 12(4)).

    The regulator must hear of each one, so it is never edited or deleted. It can be lifted.
    """

    area = models.ForeignKey(Area, models.PROTECT, related_name="+")
    product = models.ForeignKey(Product, models.PROTECT, related_name="+")
    first_day = models.DateField("first delivery day")
    last_day = models.DateField("last delivery day")
    reason = models.CharField(
        max_length=300, help_text="The concern of market abuse. Shown to the public, so name no BSP."
    )
    approval = models.CharField(
        "regulator's approval",
        max_length=200,
        help_text="The decision or the approved terms that allow it. Not shown to the public.",
    )
    entered_at = models.DateTimeField()
    lifted_at = models.DateTimeField(null=True, blank=True)

    class Meta:
        ordering = ["-first_day", "area", "product", "pk"]
        verbose_name = verbose_name_plural = "bids withheld from publication"

    def __str__(self) -> str:
        return f"{self.product} in {self.area} from {self.first_day} to {self.last_day}"

    def clean(self) -> None:
        for name in ("first_day", "last_day"):
            if (day := getattr(self, name)) and day.year not in YEARS:
                raise ValidationError({name: f"Choose a day from {YEARS[0]} to {YEARS[-1]}."})
        if self.first_day and self.last_day and self.last_day < self.first_day:
            raise ValidationError({"last_day": "The last day is before the first."})
        if self.area_id and self.product_id and not self.product.market.settings.filter(areas=self.area):
            raise ValidationError({"product": f"{self.area} is not part of {self.product.market}."})

    @classmethod
    def holding_in(cls, auction: Auction) -> "models.QuerySet[Withholding]":
        day = auction.delivery_date
        return cls.objects.filter(
            product__market=auction.market, first_day__lte=day, last_day__gte=day, lifted_at=None
        )


class YearlyList(Record):
    """A TSO's operators have been sent the year's withholdings."""

    tso = models.ForeignKey(Company, models.PROTECT, related_name="+", db_index=False)
    year = models.PositiveSmallIntegerField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["tso", "year"], name="one_list_a_year")]

    def __str__(self) -> str:
        return f"withholdings of {self.tso} in {self.year}"


class Announcement(Record):
    """When this portal first showed a version of the description of the algorithms."""

    applies_from = models.DateField(unique=True)
    published_at = models.DateTimeField()

    def __str__(self) -> str:
        return f"description of the algorithms from {self.applies_from}"
