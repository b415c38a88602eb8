"""What BSPs ask for, and the TSOs' answers. The MW and the money are in the ledger."""

import uuid
from datetime import datetime, timedelta

from django.db import models
from django.urls import reverse

from marketportal.accounts.models import Company, User
from marketportal.fields import money_field, mw_field
from marketportal.markets.clock import span_label
from marketportal.markets.models import Area, Product, SubArea

TRANSFER_NOTICE = timedelta(hours=1)


class Request(models.Model):
    """What a trader has sent, about one product in one place over a span of one delivery day."""

    reference = models.UUIDField(default=uuid.uuid4, unique=True)
    bsp = models.ForeignKey(Company, models.PROTECT, verbose_name="BSP", related_name="+")
    sender = models.ForeignKey(User, models.PROTECT, null=True, related_name="+", db_index=False)
    sent_at = models.DateTimeField()
    product = models.ForeignKey(Product, models.PROTECT, related_name="+", db_index=False)
    area = models.ForeignKey(Area, models.PROTECT, related_name="+", db_index=False)
    sub_area = models.ForeignKey(SubArea, models.PROTECT, null=True, related_name="+", db_index=False)
    delivery_date = models.DateField(db_index=True)
    starts_at = models.DateTimeField()
    ends_at = models.DateTimeField()

    class Meta:
        abstract = True
        ordering = ["-pk"]

    def __str__(self) -> str:
        return f"{self.product} in {self.area} on {self.delivery_date}, {self.span}"

    @property
    def span(self) -> str:
        return span_label(self.starts_at, self.ends_at)


class Repurchase(Request):
    """First-auction volume that a BSP has bought back before the second gate."""


class Transfer(Request):
    """`bsp` hands obligations to `receiver`. While it is pending, its parts are set aside."""

    class State(models.TextChoices):
        PROPOSED = "proposed", "Waiting for the receiver"
        ACCEPTED = "accepted", "Waiting for the TSO"
        APPROVED = "approved", "Approved"
        DECLINED = "declined", "Declined by the receiver"
        REJECTED = "rejected", "Rejected by the TSO"
        CANCELLED = "cancelled", "Cancelled by the sender"
        LAPSED = "lapsed", "Lapsed"

    PENDING = (State.PROPOSED, State.ACCEPTED)

    receiver = models.ForeignKey(Company, models.PROTECT, related_name="+")
    state = models.CharField(max_length=10, choices=State, default=State.PROPOSED, db_index=True)
    accepted_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+", db_index=False)
    accepted_at = models.DateTimeField(null=True)
    ended_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+", db_index=False)
    ended_at = models.DateTimeField(null=True)
    reason = models.CharField(max_length=300, blank=True, help_text="Why the TSO rejected it.")

    def get_absolute_url(self) -> str:
        return reverse("transfer", args=[self.reference])

    @property
    def deadline(self) -> datetime:
        return self.starts_at - TRANSFER_NOTICE

    @property
    def is_pending(self) -> bool:
        return self.state in self.PENDING


class TransferPart(models.Model):
    """What a transfer takes from one lot, and the payment that goes with it."""

    transfer = models.ForeignKey(Transfer, models.PROTECT, related_name="parts")
    lot = models.ForeignKey("Obligation", models.PROTECT, related_name="transfer_parts")
    mw = mw_field()
    amount = money_field()

    def __str__(self) -> str:
        return f"{self.mw} MW of {self.transfer}"


class Call(Request):
    """A BSP's report that it cannot deliver, and the TSO's call for offers to replace it."""

    class State(models.TextChoices):
        REPORTED = "reported", "Reported"
        OPEN = "open", "Open for offers"
        CLOSED = "closed", "Closed"

    state = models.CharField(max_length=10, choices=State, default=State.REPORTED, db_index=True)
    reason = models.CharField(max_length=300, blank=True, help_text="Only the TSO sees this.")
    called_at = models.DateTimeField(null=True)
    offers_until = models.DateTimeField(null=True)
    closed_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+", db_index=False)
    closed_at = models.DateTimeField(null=True)

    class Meta(Request.Meta):
        verbose_name = "call for offers"
        verbose_name_plural = "calls for offers"

    def get_absolute_url(self) -> str:
        return reverse("call", args=[self.reference])

    @property
    def wanted(self) -> str:
        """The call as other BSPs know it, without a hint of who cannot deliver."""
        return f"{self.product} on {self.delivery_date}, {self.span}"

    def takes_offers(self, at: datetime) -> bool:
        return self.state == self.State.OPEN and self.offers_until is not None and at < self.offers_until


class DirectOffer(Request):
    """An answer to a call. Like a bid it is indivisible, and each of its periods stands alone."""

    call = models.ForeignKey(Call, models.PROTECT, related_name="offers")
    mw = mw_field()
    price = money_field(help_text="In EUR per MW and hour.")
    withdrawn_at = models.DateTimeField(null=True)
