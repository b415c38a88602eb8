from decimal import Decimal

from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models

from marketportal.accounts.models import Company, User
from marketportal.fields import mw_field
from marketportal.filters import mw
from marketportal.markets.models import Area, Product, SubArea


class Prequalification(models.Model):
    """How much of a product a BSP's unit or group may offer. The area's TSO decides."""

    class Kind(models.TextChoices):
        UNIT = "unit", "Unit"
        GROUP = "group", "Group of units"

    class Status(models.TextChoices):
        APPLIED = "applied", "Applied"
        APPROVED = "approved", "Approved"
        REJECTED = "rejected", "Rejected"
        SUSPENDED = "suspended", "Suspended"

    bsp = models.ForeignKey(Company, models.PROTECT, verbose_name="BSP", related_name="prequalifications")
    name = models.CharField("name of the unit or group", max_length=100)
    kind = models.CharField(max_length=10, choices=Kind, default=Kind.UNIT)
    product = models.ForeignKey(Product, models.PROTECT, related_name="+")
    area = models.ForeignKey(Area, models.PROTECT, related_name="+")
    sub_area = models.ForeignKey(
        SubArea, models.PROTECT, verbose_name="sub-area", null=True, blank=True, related_name="+"
    )
    mw = mw_field(validators=[MinValueValidator(Decimal("0.1")), MaxValueValidator(Decimal(10_000))])
    valid_from = models.DateField("first delivery day")
    valid_to = models.DateField("last delivery day", null=True, blank=True, help_text="Empty for no end.")
    status = models.CharField(max_length=10, choices=Status, default=Status.APPLIED)
    reason = models.CharField(max_length=300, blank=True, help_text="The BSP sees this.")
    decided_by = models.ForeignKey(User, models.PROTECT, null=True, blank=True, related_name="+")
    decided_at = models.DateTimeField(null=True, blank=True)

    class Meta:
        ordering = ["-pk"]

    def __str__(self) -> str:
        return f"{self.name}: {mw(self.mw)} MW of {self.product} in {self.area}"

    def clean(self) -> None:
        if self.valid_from and self.valid_to and self.valid_to < self.valid_from:
            raise ValidationError("The last delivery day is before the first.")
        if self.status in (self.Status.REJECTED, self.Status.SUSPENDED) and not self.reason:
            raise ValidationError({"reason": "Tell the BSP why."})
        if not (self.product_id and self.area_id):
            return
        if not self.product.market.settings.filter(areas=self.area).exists():
            raise ValidationError(f"{self.product} is not bought in {self.area}.")
        if self.sub_area and self.sub_area.area_id != self.area_id:
            raise ValidationError({"sub_area": f"{self.sub_area} does not lie in {self.area}."})
