from django.db import models

from marketportal.accounts.models import User
from marketportal.fields import Record, mw_field
from marketportal.markets.models.market import Area, Product


class DemandRevision(Record):
    """A change to a delivery day's demand after it became public. All of it is public but its author."""

    delivery_date = models.DateField(db_index=True)
    product = models.ForeignKey(Product, models.PROTECT, related_name="+")
    area = models.ForeignKey(Area, models.PROTECT, related_name="+")
    span = models.CharField("hours", max_length=16)
    before_mw = mw_field("MW before")
    after_mw = mw_field("MW after")
    revised_at = models.DateTimeField()
    author = models.ForeignKey(User, models.PROTECT, related_name="+")

    class Meta:
        ordering = ["-revised_at", "pk"]

    def __str__(self) -> str:
        return f"{self.product} in {self.area} on {self.delivery_date} {self.span}"
