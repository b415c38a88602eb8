"""What an invoice says about its parties, its VAT and its payment. No Django."""

from decimal import Decimal

from msgspec import Struct

from clearing.money import cents


class Party(Struct, frozen=True):
    """A company's legal details. Until they are entered, it has a name only."""

    name: str
    address: str = ""
    country: str = ""
    vat_number: str = ""
    iban: str = ""
    bic: str = ""


class Terms(Struct, frozen=True, kw_only=True):
    supplier: Party
    customer: Party
    vat_percent: Decimal = Decimal(0)
    reverse_charge: bool = False
    payment_days: int = 0

    @property
    def is_complete(self) -> bool:
        return bool(self.supplier.vat_number and self.customer.vat_number)

    def vat(self, net: Decimal) -> Decimal:
        """Rounded once, on the invoice's net amount."""
        return cents(net * self.vat_percent / 100)

    @property
    def vat_label(self) -> str:
        if not self.is_complete:
            return "VAT, not known without both parties' legal details"
        return "VAT, reverse charge" if self.reverse_charge else f"VAT {self.vat_percent.normalize():f} %"
