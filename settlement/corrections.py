"""How a new invoice differs from the one that it replaces."""

from dataclasses import dataclass
from decimal import Decimal

from settlement.lines import Line, changes
from settlement.models import Invoice


@dataclass(frozen=True, kw_only=True)
class Difference:
    """All from the side of the new invoice's supplier, who may have been the old one's customer."""

    replaced: Invoice
    net_before: Decimal
    total_before: Decimal
    net: Decimal
    total: Decimal
    lines: list[Line]


def difference_of(invoice: Invoice) -> Difference | None:
    replaced = invoice.corrects
    if replaced is None or invoice.is_credit_note:
        return None
    supplier = invoice.supplier_id
    before = (
        replaced.lines if replaced.supplier_id == supplier else [line.reversed() for line in replaced.lines]
    )
    return Difference(
        replaced=replaced,
        net_before=replaced.net_for(supplier),
        total_before=replaced.total_for(supplier),
        net=invoice.net - replaced.net_for(supplier),
        total=invoice.total - replaced.total_for(supplier),
        lines=changes(before, invoice.lines),
    )
