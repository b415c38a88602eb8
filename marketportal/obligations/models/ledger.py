from decimal import Decimal

from django.db import models

from marketportal.accounts.models import Company
from marketportal.fields import money_field, mw_field
from marketportal.markets.clock import span_label
from marketportal.markets.models import Area, Auction, Product, SubArea
from marketportal.obligations.models.requests import Call, DirectOffer, Repurchase, Transfer

# By the code of a market, or else by its rulebook.
_AWARD_ARTICLES = {
    "fcr-cooperation": "Article 8",
    "nordic-fcr": "Article 12",
    "nordic-frr": "Article 8",
    "mfrr": "section 3.4.5",
}
_TRANSFER_ARTICLES = {"nordic-fcr": "Article 9(1)", "afrr": "Article 3(8)"}
_ANY_TRANSFER = "Regulation (EU) 2017/2195, Article 34"


class Obligation(models.Model):
    """A line of the ledger of who must hold which MW in a period, with the money that goes with it.

    What a BSP holds is the sum of `mw` over its lines, and what it is paid is the sum of `amount`.
    A line that adds MW is a lot. One that takes MW away has negative MW, and names its lot and that
    lot's auction. A direct purchase belongs to the day's last auction.
    """

    class Kind(models.TextChoices):
        AWARD = "award", "Award"
        TRANSFER_OUT = "transfer_out", "Transfer out"
        TRANSFER_IN = "transfer_in", "Transfer in"
        REPURCHASE = "repurchase", "Repurchase"
        DIRECT_PURCHASE = "direct_purchase", "Direct purchase"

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
    bid_price = money_field(
        help_text="In EUR. After a transfer it is the price paid, as the bid is another's."
    )
    mw = mw_field()
    price = money_field(help_text="What each MW is paid or charged, in EUR.")
    amount = money_field(help_text="In EUR, positive where the BSP receives it.")
    as_bid = models.BooleanField("paid as bid", default=False)
    sek_per_eur = models.DecimalField(
        max_digits=10, decimal_places=6, null=True, help_text="The auction's rate, where the bid was in SEK."
    )
    provisional = models.BooleanField(default=False, help_text="A charge that may still rise.")

    lot = models.ForeignKey("self", models.PROTECT, null=True, related_name="reductions", db_index=False)
    transfer = models.ForeignKey(Transfer, models.PROTECT, null=True, related_name="+", db_index=False)
    repurchase = models.ForeignKey(Repurchase, models.PROTECT, null=True, related_name="+", db_index=False)
    call = models.ForeignKey(Call, models.PROTECT, null=True, related_name="lines", db_index=False)
    offer = models.ForeignKey(
        DirectOffer, models.PROTECT, null=True, related_name="purchases", db_index=False
    )

    class Meta:
        indexes = [
            models.Index(fields=["auction", "bsp"]),
            models.Index(fields=["area", "auction"]),  # the API counts a TSO's lines of all time from it
            # Most lines have none of these. Given a full index, SQLite reads it all to find `call=None`.
            *(
                models.Index(fields=[name], condition=models.Q((f"{name}__isnull", False)), name=f"by_{name}")
                for name in ("lot", "call", "offer")
            ),
        ]

    def __str__(self) -> str:
        return f"{self.get_kind_display()} of {self.mw} MW to {self.bsp}, {self.span}"

    @property
    def span(self) -> str:
        return span_label(self.starts_at, self.ends_at)

    @property
    def hours(self) -> Decimal:
        return Decimal((self.ends_at - self.starts_at).seconds) / 3600

    @property
    def rule(self) -> str:
        """Why the line has its amount, with the article of the market's rules. Reads `auction.market`."""
        market = self.auction.market
        match self.kind:
            case self.Kind.AWARD:
                article = _AWARD_ARTICLES.get(market.code) or _AWARD_ARTICLES[market.rules]
                return f"Paid {'its own' if self.as_bid else 'the marginal'} price ({article})."
            case self.Kind.DIRECT_PURCHASE:
                return "Bought after a call for offers, and paid as offered (Article 9(5))."
            case self.Kind.REPURCHASE if self.call_id:
                return "Charged the highest price of both auctions and any direct purchase (Article 9(5))."
            case self.Kind.REPURCHASE:
                return "Charged the highest price of both auctions (Article 9(3))."
        article = _TRANSFER_ARTICLES.get(market.code, _ANY_TRANSFER)
        return f"The payment moves with the transferred obligation ({article})."
