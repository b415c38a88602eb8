"""A workbook's first sheet: the invoice as it is printed and booked."""

from collections.abc import Iterator, Sequence
from decimal import Decimal

from settlement.corrections import Difference
from settlement.lines import subtotals
from settlement.models import Invoice
from settlement.months import days_of
from settlement.terms import Party
from tabular.writing import MONEY, Box, Page, Value

Row = Sequence[Box]

_WIDTHS = (24, 20, 22, 22)


def cover(invoice: Invoice, difference: Difference | None, blockers: Sequence[str]) -> Page:
    parts = [
        _head(invoice),
        _parties(invoice),
        _amounts(invoice),
        _difference(difference),
        _payment(invoice),
        _notes(invoice, blockers),
    ]
    rows: list[Row] = []
    for part in filter(None, map(list, parts)):
        rows += [*part, []]
    return Page(invoice.title, _WIDTHS, rows[:-1])


def _fact(label: str, value: Value) -> Row:
    return [Box(label, "label"), Box(value, "left", span=3)]


def _sum(label: str, amount: Decimal, role: str = "plain") -> Row:
    return [Box(label, role, span=3), Box(amount, role, MONEY)]


def _head(invoice: Invoice) -> Iterator[Row]:
    yield [Box(str(invoice), "title", span=4)]
    yield [Box(f"Balancing capacity: {invoice.market}, {invoice.month:%B %Y}", span=4)]
    yield []
    if invoice.is_draft:
        yield _fact("Number", "None yet. This draft is not to be booked or paid.")
    else:
        yield _fact("Number", invoice.number)
        yield _fact("Issue date", invoice.issued_on)
        yield _fact("Due date", invoice.due_on)
    days = [line.day for line in invoice.lines] or days_of(invoice.month)
    yield _fact("First delivery day", min(days))
    yield _fact("Last delivery day", max(days))
    if invoice.corrects:
        yield _fact("Credits" if invoice.is_credit_note else "Replaces", invoice.corrects.number)
    if invoice.reason:
        yield _fact("Reason", invoice.reason)


def _parties(invoice: Invoice) -> Iterator[Row]:
    def address(party: Party) -> str:
        return f"{party.address}\n{party.country}" if party.address else "Legal details are not entered."

    parties = invoice.terms.supplier, invoice.terms.customer
    yield [Box("Supplier", "header", span=2), Box("Customer", "header", span=2)]
    yield [Box(party.name, "strong", span=2) for party in parties]
    yield [Box(address(party), span=2) for party in parties]
    yield [Box(party.vat_number and f"VAT number {party.vat_number}", span=2) for party in parties]


def _amounts(invoice: Invoice) -> Iterator[Row]:
    rows = subtotals(invoice.lines)
    in_sek = any(row.amount_sek is not None for row in rows)
    names = {product.code: product.name for product in invoice.market.products.all()}
    yield [
        Box("Item", "header", span=2),
        Box("Bids in SEK, in SEK" if in_sek else "", "header right"),
        Box("Amount, EUR", "header right"),
    ]
    for row in rows:
        label = f"{row.item}, {names[row.product]}" if row.product in names else row.item
        yield [Box(label, span=2), Box(row.amount_sek, "plain", MONEY), Box(row.amount, "plain", MONEY)]
    yield _sum("Net amount", invoice.net, "total")
    yield _sum(invoice.terms.vat_label, invoice.vat)
    yield _sum("Total, EUR", invoice.total, "total")


def _difference(difference: Difference | None) -> Iterator[Row]:
    if difference:
        yield [
            Box(f"Difference from {difference.replaced.number}", "header", span=2),
            Box("Net, EUR", "header right"),
            Box("With VAT, EUR", "header right"),
        ]
        for label, role, *amounts in (
            ("Invoiced before, and credited", "plain", difference.net_before, difference.total_before),
            ("Difference", "total", difference.net, difference.total),
        ):
            yield [Box(label, role, span=2), *(Box(amount, role, MONEY) for amount in amounts)]


def _payment(invoice: Invoice) -> Iterator[Row]:
    payer, payee = invoice.payer_and_payee
    yield [Box("Payment", "header", span=4)]
    facts = {"From": payer.name, "To": payee.name, "IBAN": payee.iban, "BIC": payee.bic}
    for label, value in (facts | {"Reference": invoice.number}).items():
        if value:
            yield _fact(label, value)


def _notes(invoice: Invoice, blockers: Sequence[str]) -> Iterator[Row]:
    notes = []
    if invoice.terms.reverse_charge:
        notes.append("Reverse charge: the customer accounts for the VAT.")
    if invoice.is_self_billed:
        notes.append("Self-billing: the customer issues this document in the supplier's name.")
    if invoice.corrects:
        notes.append("The credit note and the new invoice are set off against the invoice that they correct.")
    if any(line.sek_per_eur for line in invoice.lines):
        notes.append("SEK figures restate the lines of bids made in SEK, at their auction's rate.")
    notes.append("The customer pays a positive amount, and the supplier a negative one.")
    if blockers:
        more = f" There are {len(blockers) - 3} more open matters." if blockers[3:] else ""
        notes.append(f"This draft cannot be issued yet. {' '.join(blockers[:3])}{more}")
    for note in notes:
        yield [Box(note, span=4)]
