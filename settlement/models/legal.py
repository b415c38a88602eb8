from decimal import Decimal

from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator, MinValueValidator, RegexValidator
from django.db import models
from stdnum import bic, iban, vatin
from stdnum.exceptions import InvalidChecksum
from stdnum.exceptions import ValidationError as InvalidNumber

from marketportal.accounts.models import Company
from settlement.terms import Party, Terms

_ADDRESS_LINES = 5
_NUMBERS = {
    "vat_number": (vatin, "a VAT number. Begin with the country's letters, such as DK or CHE"),
    "iban": (iban, "an IBAN"),
    "bic": (bic, "a BIC, which has 8 or 11 characters"),
}


class LegalDetails(models.Model):
    """What a company's invoices say about it. An issued invoice keeps its own copy."""

    class ReverseCharge(models.TextChoices):
        ABROAD = "abroad", "From other countries"
        ALWAYS = "always", "From all suppliers"
        NEVER = "never", "Never"

    company = models.OneToOneField(Company, models.PROTECT, related_name="legal_details")
    legal_name = models.CharField(max_length=200)
    address = models.TextField(max_length=300, help_text="Street, postcode and town.")
    country = models.CharField(
        max_length=2,
        validators=[RegexValidator(r"^[A-Za-z]{2}\Z", "Use two letters, such as DK.")],
        help_text="Two letters, such as DK.",
    )
    vat_number = models.CharField("VAT number", max_length=30, help_text="With the country's letters.")
    iban = models.CharField("IBAN", max_length=42)
    bic = models.CharField("BIC", max_length=14, blank=True)
    payment_days = models.PositiveSmallIntegerField(
        "days to pay",
        default=30,
        validators=[MaxValueValidator(365)],
        help_text="From the issue date to the due date, on the invoices that you issue.",
    )
    vat_percent = models.DecimalField(
        "VAT rate in %",
        max_digits=4,
        decimal_places=2,
        validators=[MinValueValidator(Decimal(0))],
        help_text="Where you are the supplier, unless the customer takes a reverse charge.",
    )
    reverse_charge = models.CharField(
        max_length=10,
        choices=ReverseCharge,
        default=ReverseCharge.ABROAD,
        help_text="Where you are the customer: the invoices whose VAT you account for yourself.",
    )

    class Meta:
        ordering = ["company__name"]
        verbose_name = verbose_name_plural = "legal details"

    def __str__(self) -> str:
        return self.legal_name

    def clean(self) -> None:
        self.country = self.country.upper()
        lines = [line.strip() for line in self.address.splitlines() if line.strip()]
        self.address = "\n".join(lines)
        faults = {"address": f"Use at most {_ADDRESS_LINES} lines."} if len(lines) > _ADDRESS_LINES else {}
        for field, (kind, what) in _NUMBERS.items():
            if number := getattr(self, field):
                try:
                    setattr(self, field, kind.validate(number))
                except InvalidChecksum:
                    faults[field] = "The check digits do not match. Look for a typing error."
                except InvalidNumber:
                    faults[field] = f"This is not {what}."
        if faults:
            raise ValidationError(faults)


def _party(company: Company) -> Party:
    if not hasattr(company, "legal_details"):
        return Party(company.name)
    own = company.legal_details
    return Party(own.legal_name, own.address, own.country, own.vat_number, iban.format(own.iban), own.bic)


def terms_between(*, supplier: Company, customer: Company, self_billed: bool) -> Terms:
    """The supplier sets the VAT rate, the customer the reverse charge, and the issuer the days to pay."""
    terms = Terms(supplier=_party(supplier), customer=_party(customer))
    if not terms.is_complete:
        return terms
    seller, buyer = supplier.legal_details, customer.legal_details
    reverse_charge = buyer.reverse_charge == buyer.ReverseCharge.ALWAYS or (
        buyer.reverse_charge == buyer.ReverseCharge.ABROAD and buyer.country != seller.country
    )
    return Terms(
        supplier=terms.supplier,
        customer=terms.customer,
        vat_percent=Decimal(0) if reverse_charge else seller.vat_percent,
        reverse_charge=reverse_charge,
        payment_days=(buyer if self_billed else seller).payment_days,
    )
