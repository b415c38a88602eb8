from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import Any

import msgspec
from django.db import models
from django.db.models import F, Q
from django.urls import reverse

from marketportal.accounts.models import Company, User
from marketportal.fields import Record, money_field
from marketportal.markets.models import Market
from settlement.lines import ZERO, Line, unpack
from settlement.models.legal import terms_between
from settlement.terms import Party, Terms


class Drafting(models.Model):
    """The latest drafting of one market's month."""

    market = models.ForeignKey(Market, models.PROTECT, related_name="+")
    month = models.DateField()
    at = models.DateTimeField()
    open_matters = models.JSONField(
        default=list, help_text="The month is drafted again once these have changed."
    )
    late_changes = models.JSONField(default=list, help_text="Or once these have.")
    announced = models.BooleanField(default=False, help_text="Finance has been told of the drafts.")
    across_borders = models.JSONField(help_text="What each TSO receives, summed from the auctions.")
    to_bsps = models.JSONField(help_text="What each TSO pays its BSPs, summed from the ledger.")

    class Meta:
        constraints = [models.UniqueConstraint(fields=["market", "month"], name="one_drafting_per_month")]

    def __str__(self) -> str:
        return f"{self.market}, {self.month:%B %Y}"


class InvoiceQuerySet(models.QuerySet["Invoice"]):
    def of(self, company: Company) -> "InvoiceQuerySet":
        return self.filter(Q(supplier=company) | Q(customer=company))

    def in_full(self) -> "InvoiceQuerySet":
        return self.select_related(
            "market", "issuer", "supplier__legal_details", "customer__legal_details", "corrects"
        )


class Invoice(models.Model):
    """One market's month between two companies. `customer` pays `net`, and its VAT, to `supplier`.

    Between TSOs the supplier is the one that receives more than it pays. On a statement it is the BSP.
    Once an invoice is issued, only `status` and `paid_on` change.
    """

    class Kind(models.TextChoices):
        TSO = "tso", "TSO-TSO invoice"
        BSP = "bsp", "BSP statement"

    class Status(models.TextChoices):
        DRAFT = "draft", "Draft"
        ISSUED = "issued", "Issued"
        PAID = "paid", "Paid"
        CREDITED = "credited", "Credited"

    market = models.ForeignKey(Market, models.PROTECT, related_name="+")
    month = models.DateField(db_index=True, help_text="The first day of the month of delivery.")
    kind = models.CharField(max_length=3, choices=Kind)
    supplier = models.ForeignKey(Company, models.PROTECT, related_name="+")
    customer = models.ForeignKey(Company, models.PROTECT, related_name="+")
    issuer = models.ForeignKey(
        Company, models.PROTECT, related_name="+", help_text="The party that issues it, in its own series."
    )
    net = money_field(help_text="In EUR, without VAT.")
    digest = models.CharField(max_length=64, help_text="Changes whenever a draft's figures do.")
    status = models.CharField(max_length=10, choices=Status, default=Status.DRAFT)

    is_credit_note = models.BooleanField(default=False)
    corrects = models.ForeignKey(
        "self",
        models.PROTECT,
        null=True,
        related_name="corrections",
        help_text="The invoice that this one credits or replaces.",
    )
    reason = models.CharField(max_length=300, blank=True, help_text="Why a correction is made.")

    number = models.CharField(max_length=50, blank=True)
    year = models.PositiveSmallIntegerField(null=True)
    serial = models.PositiveIntegerField(null=True)
    issued_on = models.DateField(null=True)
    due_on = models.DateField(null=True)
    paid_on = models.DateField(null=True)
    issued_terms = models.JSONField(null=True)

    objects = InvoiceQuerySet.as_manager()

    class Meta:
        ordering = [
            "-month",
            "market",
            "-kind",
            "supplier__name",
            "customer__name",
            F("corrects").asc(nulls_first=True),
            "-is_credit_note",
            "pk",
        ]
        constraints = [
            models.UniqueConstraint(fields=["issuer", "year", "serial"], name="one_invoice_per_number"),
            models.UniqueConstraint(fields=["corrects", "is_credit_note"], name="one_correction_per_invoice"),
            models.CheckConstraint(
                condition=Q(status="draft", serial=None) | ~Q(status="draft") & Q(serial__isnull=False),
                name="numbered_once_issued",
            ),
        ]

    def __str__(self) -> str:
        return f"{self.title} {self.number}" if self.number else f"Draft {self.title.lower()}"

    def save(self, *args: Any, **kwargs: Any) -> None:
        self._keep_if_issued()
        super().save(*args, **kwargs)

    def get_absolute_url(self) -> str:
        return reverse("invoice", args=[self.pk])

    def delete(self, *args: Any, **kwargs: Any) -> tuple[int, dict[str, int]]:
        self._keep_if_issued()
        return super().delete(*args, **kwargs)

    def _keep_if_issued(self) -> None:
        if self.pk and Invoice.objects.filter(pk=self.pk).exclude(status=self.Status.DRAFT).exists():
            raise TypeError("an issued invoice is never edited or deleted")

    @property
    def title(self) -> str:
        if self.is_credit_note:
            return "Credit note"
        return "Statement" if self.kind == self.Kind.BSP else "Invoice"

    @property
    def file_name(self) -> str:
        parts = f"{self.market.code}_{self.month:%Y-%m}_{self.supplier.code}_{self.customer.code}"
        return f"{self.number or 'draft'}_{parts}{'_credit-note' if self.is_credit_note else ''}.xlsx"

    @property
    def is_draft(self) -> bool:
        return self.status == self.Status.DRAFT

    @property
    def stands(self) -> bool:
        """It is issued, and no credit note has taken it back."""
        return self.status in (self.Status.ISSUED, self.Status.PAID) and not self.is_credit_note

    @property
    def counts(self) -> bool:
        """It is part of the month's figures: it stands, or it is a draft where nothing has been issued."""
        return self.stands or (self.is_draft and self.corrects_id is None)

    @property
    def is_self_billed(self) -> bool:
        return self.issuer_id == self.customer_id

    @property
    def pair(self) -> frozenset[int]:
        return frozenset({self.supplier_id, self.customer_id})

    @property
    def terms(self) -> Terms:
        """A draft follows the parties' legal details as they are now."""
        if self.issued_terms is None:
            return terms_between(
                supplier=self.supplier, customer=self.customer, self_billed=self.is_self_billed
            )
        return msgspec.convert(self.issued_terms, Terms)

    @property
    def vat(self) -> Decimal:
        return self.terms.vat(self.net)

    @property
    def total(self) -> Decimal:
        return self.net + self.vat

    @property
    def payer_and_payee(self) -> tuple[Party, Party]:
        terms = self.terms
        return (terms.supplier, terms.customer) if self.net < 0 else (terms.customer, terms.supplier)

    def other_party(self, company_id: int) -> Company:
        return self.customer if company_id == self.supplier_id else self.supplier

    def net_for(self, company_id: int) -> Decimal:
        """Positive where this party receives it."""
        return self.net if company_id == self.supplier_id else ZERO - self.net

    def total_for(self, company_id: int) -> Decimal:
        net = self.net_for(company_id)
        return net + self.terms.vat(net)

    def is_overdue(self, today: date) -> bool:
        return self.stands and bool(self.net) and not self.paid_on and (self.due_on or today) < today

    @cached_property
    def lines(self) -> list[Line]:
        return unpack(StoredLines.objects.get(invoice=self).packed)


class StoredLines(models.Model):
    """An invoice's lines in one piece. They are only read together, and a month has some 200,000."""

    invoice = models.OneToOneField(Invoice, models.CASCADE, primary_key=True, related_name="+")
    packed = models.BinaryField()

    def __str__(self) -> str:
        return f"lines of {self.invoice}"


class IssuedFile(Record):
    """The workbook as it was issued, which every download gives."""

    invoice = models.OneToOneField(Invoice, models.PROTECT, primary_key=True, related_name="file")
    content = models.BinaryField()
    sha256 = models.CharField(max_length=64)

    def __str__(self) -> str:
        return self.invoice.file_name


class Event(Record):
    """Who did what to an issued invoice."""

    invoice = models.ForeignKey(Invoice, models.PROTECT, related_name="events")
    at = models.DateTimeField()
    by = models.ForeignKey(User, models.PROTECT, related_name="+", db_index=False)
    what = models.CharField(max_length=200)

    class Meta:
        ordering = ["pk"]

    def __str__(self) -> str:
        return self.what
