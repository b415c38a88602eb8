"""What a final result did with the borders."""

from django.db import models

from marketportal.crosszonal.models.borders import Border, percent_field
from marketportal.fields import Record, money_field, mw_field
from marketportal.markets.models import Area, Auction, Product


class Allocation(Record):
    """The capacity that one auction reserved on a border in one period, also where that is none."""

    auction = models.ForeignKey(Auction, models.PROTECT, related_name="allocations", db_index=False)
    border = models.ForeignKey(Border, models.PROTECT, related_name="+", db_index=False)
    period = models.PositiveSmallIntegerField()
    ntc_mw = mw_field("NTC, MW")
    earlier_mw = mw_field("MW reserved by the earlier market")
    mw = mw_field("MW allocated")
    raised_mw = mw_field("MW above the limit")
    limit_percent = percent_field("limit, %")
    percent = percent_field("limit applied, %")
    value = money_field("forecast value")
    congestion_income = money_field()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["auction", "border", "period"], name="one_allocation")]

    def __str__(self) -> str:
        return f"{self.border}, period {self.period} of {self.auction}"


class Exchange(Record):
    """Balancing capacity that one zone holds for its neighbour in one period."""

    auction = models.ForeignKey(Auction, models.PROTECT, related_name="exchanges")
    product = models.ForeignKey(Product, models.PROTECT, related_name="+", db_index=False)
    exporter = models.ForeignKey(Area, models.PROTECT, related_name="+", db_index=False)
    importer = models.ForeignKey(Area, models.PROTECT, related_name="+", db_index=False)
    # Downward capacity reserves the direction from the importer to the exporter.
    border = models.ForeignKey(Border, models.PROTECT, related_name="+", db_index=False)
    period = models.PositiveSmallIntegerField()
    mw = mw_field()
    price = money_field("price of the cross-zonal capacity")

    def __str__(self) -> str:
        return f"{self.product} from {self.exporter} to {self.importer}, period {self.period}"
