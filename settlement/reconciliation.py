"""A market's month by TSO, from its invoices, and checked against the auctions and the ledger."""

from collections import defaultdict
from dataclasses import dataclass
from decimal import Decimal

from marketportal.accounts.models import Company
from settlement.lines import ZERO
from settlement.models import Drafting, Invoice


@dataclass
class Position:
    """Net amounts in EUR."""

    to_bsps: Decimal = ZERO
    paid: Decimal = ZERO  # across borders
    received: Decimal = ZERO
    expected_to_bsps: Decimal = ZERO
    expected_balance: Decimal = ZERO

    @property
    def balance(self) -> Decimal:
        return self.received - self.paid

    @property
    def net_cost(self) -> Decimal:
        return self.to_bsps - self.balance

    @property
    def not_invoiced(self) -> Decimal:
        """How far the net cost by the auctions and the ledger is above the invoiced one."""
        return self.expected_to_bsps - self.expected_balance - self.net_cost

    @property
    def agrees(self) -> bool:
        return (self.to_bsps, self.balance) == (self.expected_to_bsps, self.expected_balance)


@dataclass(frozen=True, kw_only=True)
class Reconciliation:
    drafting: Drafting
    positions: list[tuple[Company, Position]]
    total: Position
    drafts: int  # counted in
    corrections: int  # drafted, and not counted in

    @property
    def adds_up(self) -> bool:
        return not self.total.balance

    @property
    def agrees(self) -> bool:
        return all(position.agrees for _, position in self.positions)


def reconcile(drafting: Drafting) -> Reconciliation:
    """Counts what is booked or about to be: each pair's issued invoice, or else its draft."""
    invoices = Invoice.objects.filter(market=drafting.market, month=drafting.month).in_full()
    counted = [each for each in invoices if each.counts]
    positions: dict[str, Position] = defaultdict(Position)
    for invoice in counted:
        if invoice.kind == Invoice.Kind.BSP:
            positions[invoice.customer.code].to_bsps += invoice.net
        else:
            positions[invoice.supplier.code].received += invoice.net
            positions[invoice.customer.code].paid += invoice.net
    for code, amount in drafting.to_bsps.items():
        positions[code].expected_to_bsps = Decimal(amount)
    for code, amount in drafting.across_borders.items():
        positions[code].expected_balance = Decimal(amount)
    tsos = Company.objects.filter(kind=Company.Kind.TSO, code__in=positions)
    rows = [(tso, positions[tso.code]) for tso in tsos]
    sums = {name: sum((vars(row)[name] for _, row in rows), ZERO) for name in vars(Position())}
    drafts = sum(invoice.is_draft for invoice in counted)
    return Reconciliation(
        drafting=drafting,
        positions=rows,
        total=Position(**sums),
        drafts=drafts,
        corrections=sum(invoice.is_draft for invoice in invoices) - drafts,
    )
