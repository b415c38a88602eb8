from django.db import models

from marketportal.accounts.models import Company
from marketportal.fields import money_field, mw_field
from marketportal.markets.clock import span_label
from marketportal.markets.models import Area, Auction, Product, SubArea


class Obligation(models.Model):
    """A line of the ledger of who must hold which MW in a period, with the money that goes with it.

    What a BSP holds is the sum of `mw` over its lines, and what it is paid is the sum of `amount`.
    """

    class Kind(models.TextChoices):
        AWARD = "award", "Award"

    kind = models.CharField(max_length=20, choices=Kind, default=Kind.AWARD)
    auction = models.ForeignKey(Auction, models.PROTECT, related_name="obligations", db_index=False)
    bsp = models.ForeignKey(Company, models.PROTECT, verbose_name="BSP", related_name="obligations")
    product = models.ForeignKey(Product, models.PROTECT, related_name="+", db_index=False)
    area = models.ForeignKey(Area, models.PROTECT, related_name="+", db_index=False)
    sub_area = models.ForeignKey(SubArea, models.PROTECT, null=True, related_name="+", db_index=False)
    period = models.PositiveSmallIntegerField()
    starts_at = models.DateTimeField()
    ends_at = models.DateTimeField()
    bid_name = models.CharField(max_length=100, blank=True, help_text="The BSP's own name for the bid.")
    bid_price = money_field(help_text="In EUR.")
    mw = mw_field()
    price = money_field(help_text="What each MW is paid, in EUR.")
    amount = money_field(help_text="In EUR, positive where the BSP receives it.")
    as_bid = models.BooleanField("paid as bid", default=False)
    sek_per_eur = models.DecimalField(
        max_digits=10, decimal_places=6, null=True, help_text="The auction's rate, where the bid was in SEK."
    )

    class Meta:
        indexes = [models.Index(fields=["auction", "bsp"])]

    def __str__(self) -> str:
        return f"{self.get_kind_display()} of {self.mw} MW to {self.bsp}, {self.span}"

    @property
    def span(self) -> str:
        return span_label(self.starts_at, self.ends_at)
