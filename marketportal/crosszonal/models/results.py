"""What a final result did with the borders and the critical network elements."""

from decimal import Decimal
from typing import Any

from django.db import models

from marketportal.crosszonal.models.borders import Border, percent_field
from marketportal.crosszonal.models.elements import NAME_LENGTH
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
    congested = models.BooleanField(default=False)
    flow_based_price = money_field("flow-based price", null=True, help_text="From the shadow prices.")
    flow_based_amount = money_field("MW at the flow-based price", null=True)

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


def _load_field(verbose_name: str) -> "models.DecimalField[Any, Decimal]":
    return models.DecimalField(verbose_name, max_digits=12, decimal_places=5)


class ElementLoad(Record):
    """A critical network element in a period in which one auction loads it, or it has a shadow price."""

    auction = models.ForeignKey(Auction, models.PROTECT, related_name="element_loads")
    name = models.CharField(max_length=NAME_LENGTH + len(" [:15]"))
    period = models.PositiveSmallIntegerField()
    ram_mw = mw_field("RAM, MW")
    earlier_mw = _load_field("load of the earlier market, MW")
    mw = _load_field("load, MW")
    raised_mw = _load_field("MW above the limit")
    limit_percent = percent_field("limit, %")
    percent = percent_field("limit applied, %")
    shadow_price = models.DecimalField(max_digits=19, decimal_places=4)

    def __str__(self) -> str:
        return f"{self.name}, period {self.period} of {self.auction}"
