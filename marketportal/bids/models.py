"""Submissions, and every version of every bid."""

import uuid
from decimal import Decimal

from django.db import models
from django.urls import reverse

from marketportal.accounts.models import Company, User
from marketportal.bids.entry import NAME_LENGTH, BidEntry, BidTerms
from marketportal.fields import Record, money_field, mw_field
from marketportal.iec.writing import ID_LENGTH
from marketportal.markets.models import Area, Auction, Product, SubArea


class Submission(Record):
    """The receipt for bids that were taken in together."""

    receipt = models.UUIDField(default=uuid.uuid4, unique=True)
    bsp = models.ForeignKey(Company, models.PROTECT, verbose_name="BSP", related_name="submissions")
    sender = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    received_at = models.DateTimeField()
    source = models.CharField(max_length=255, help_text="The web form, or a file's name.")
    added = models.PositiveIntegerField()
    changed = models.PositiveIntegerField()
    withdrawn = models.PositiveIntegerField()
    unchanged = models.PositiveIntegerField()

    class Meta:
        ordering = ["-pk"]

    def __str__(self) -> str:
        return str(self.receipt)

    def get_absolute_url(self) -> str:
        return reverse("receipt", args=[self.receipt])

    @property
    def summary(self) -> str:
        counts = {name: getattr(self, name) for name in ("added", "changed", "withdrawn", "unchanged")}
        return ", ".join(f"{count} {name}" for name, count in counts.items() if count) or "no bids"


class ReceivedDocument(Record):
    """The mRID of a bid document that was accepted. A BSP uses each once."""

    submission = models.OneToOneField(Submission, models.PROTECT, related_name="document")
    bsp = models.ForeignKey(Company, models.PROTECT, related_name="+", db_index=False)
    mrid = models.CharField(max_length=ID_LENGTH)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["bsp", "mrid"], name="one_document_per_mrid")]

    def __str__(self) -> str:
        return self.mrid


class BidQuerySet(models.QuerySet["Bid"]):
    def live(self) -> "BidQuerySet":
        return self.filter(current=True, mw__gt=0)

    def with_places(self) -> "BidQuerySet":
        return self.prefetch_related("bsp", "area", "product", "sub_area")


class Bid(Record):
    """One version of a bid. A BSP's name for a bid is unique in an auction, and 0 MW is a withdrawal."""

    submission = models.ForeignKey(Submission, models.PROTECT, related_name="bids")
    auction = models.ForeignKey(Auction, models.PROTECT, related_name="bids", db_index=False)
    bsp = models.ForeignKey(Company, models.PROTECT, verbose_name="BSP", related_name="bids", db_index=False)
    name = models.CharField("bid id", max_length=NAME_LENGTH)
    version = models.PositiveIntegerField(default=1)
    current = models.BooleanField(default=True)
    submitted_at = models.DateTimeField()

    area = models.ForeignKey(Area, models.PROTECT, related_name="+", db_index=False)
    product = models.ForeignKey(Product, models.PROTECT, related_name="+", db_index=False)
    sub_area = models.ForeignKey(SubArea, models.PROTECT, null=True, related_name="+", db_index=False)
    period = models.PositiveSmallIntegerField("first period")
    length = models.PositiveSmallIntegerField("periods")
    mw = mw_field()
    price = money_field()
    currency = models.CharField(max_length=3)
    block = models.BooleanField(default=False)
    min_length = models.PositiveSmallIntegerField("minimum duration in periods", null=True)
    indivisible = models.BooleanField(default=False)
    min_mw = mw_field("minimum MW", null=True)
    link = models.CharField(max_length=NAME_LENGTH, blank=True)
    exclusive = models.CharField(max_length=NAME_LENGTH, blank=True)

    objects = BidQuerySet.as_manager()

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["auction", "bsp", "name", "version"], name="one_bid_per_version"),
            models.UniqueConstraint(
                fields=["auction", "bsp", "name"], condition=models.Q(current=True), name="one_current_bid"
            ),
        ]
        # The API counts a BSP's bids of all time from this alone.
        indexes = [
            models.Index(
                fields=["bsp", "auction"], condition=models.Q(current=True, mw__gt=0), name="live_bids"
            )
        ]

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("bid", args=[self.pk])

    @property
    def span(self) -> str:
        return self.auction.span(self.period, self.length)

    @property
    def min_hours(self) -> Decimal | None:
        return self.as_entry().min_hours if self.min_length else None

    @property
    def terms(self) -> BidTerms:
        codes = self.area.code, self.product.code, self.sub_area.code if self.sub_area else ""
        return BidTerms._make((*codes, *(getattr(self, name) for name in BidTerms._fields[3:])))

    def as_entry(self) -> BidEntry:
        return entry_of(self.auction, self.name, self.terms)


def entry_of(auction: Auction, name: str, bid: BidTerms) -> BidEntry:
    return BidEntry(
        bid_id=name,
        market=auction.series.code,
        delivery_date=auction.delivery_date,
        area=bid.area,
        product=bid.product,
        start=auction.periods[bid.period].start_clock,
        end=auction.periods[bid.periods[-1]].end_clock,
        mw=bid.mw,
        price=bid.price,
        currency=bid.currency,
        block=bid.block,
        min_hours=Decimal(bid.min_length * auction.settings.period_minutes) / 60 if bid.min_length else None,
        indivisible=bid.indivisible,
        min_mw=bid.min_mw,
        link=bid.link,
        exclusive=bid.exclusive,
        sub_area=bid.sub_area,
    )


class Unavailability(Record):
    """A bid that is kept out of the auction from `period` on, for `length` periods. The BSP sees why."""

    bid = models.ForeignKey(Bid, models.PROTECT, related_name="unavailabilities")
    period = models.PositiveSmallIntegerField()
    length = models.PositiveSmallIntegerField()
    reason = models.CharField(max_length=300)
    marked_at = models.DateTimeField()
    marked_by = models.ForeignKey(
        User,
        models.PROTECT,
        null=True,
        related_name="+",
        help_text="Empty where a rule marked it at the gate.",
    )
    taken_by = models.ForeignKey(
        Bid,
        models.PROTECT,
        null=True,
        related_name="+",
        help_text="The bid of its exclusive group that an earlier market accepted, if that is the reason.",
    )

    class Meta:
        ordering = ["period"]
        verbose_name_plural = "unavailabilities"
        constraints = [models.UniqueConstraint(fields=["bid", "period"], name="marked_once")]

    def __str__(self) -> str:
        return f"{self.bid.auction.span(self.period, self.length)}: {self.reason}"


class Upload(models.Model):
    """A file that has been checked, and waits for its sender to confirm it. It holds no bid until then."""

    token = models.UUIDField(default=uuid.uuid4, unique=True)
    sender = models.ForeignKey(User, models.CASCADE, related_name="uploads")
    name = models.CharField(max_length=255)
    data = models.BinaryField(help_text="Emptied once the file is submitted.")
    uploaded_at = models.DateTimeField()
    submission = models.OneToOneField(Submission, models.PROTECT, null=True, related_name="+")

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("upload_preview", args=[self.token])
