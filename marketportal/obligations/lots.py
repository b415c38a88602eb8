"""Which MW an order takes, from which lots. Call this under `lock(bsp)`, so that no MW is taken twice."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from typing import Any, NamedTuple

from clearing.money import cents
from marketportal.filters import mw
from marketportal.markets.clock import Period
from marketportal.obligations.days import MarketDay, Order
from marketportal.obligations.models import Obligation, Transfer, TransferPart
from tabular import refuse

_ZERO = Decimal(0)


@dataclass
class Lot:
    """A line that added MW, and what has become of them."""

    line: Obligation
    repurchased_mw: Decimal = _ZERO
    transferred_mw: Decimal = _ZERO  # approved or pending
    transferred_eur: Decimal = _ZERO
    pending_mw: Decimal = _ZERO

    @property
    def free_mw(self) -> Decimal:
        return Decimal(self.line.mw) - self.repurchased_mw - self.transferred_mw

    def payment_for(self, volume: Decimal) -> Decimal:
        """Rounding the running total makes a lot that leaves in parts take exactly its payment along."""
        line, gone = self.line, self.transferred_mw + volume
        total = line.amount if gone == line.mw else cents(gone * line.price * line.hours)
        return total - self.transferred_eur


class Take(NamedTuple):
    lot: Lot
    mw: Decimal


def take(
    order: Order, day: MarketDay, periods: Sequence[Period], *, first: Callable[[Obligation], Decimal]
) -> list[Take]:
    """In order of time. Within a period, the lot with the lowest `first` goes first."""
    by_period = defaultdict(list)
    for lot in sorted(_lots(order, day), key=lambda lot: (first(lot.line), lot.line.pk)):
        by_period[lot.line.period].append(lot)
    takes = []
    for period in periods:
        lots = by_period[period.index]
        free = sum((lot.free_mw for lot in lots), _ZERO)
        wanted = order.mw or free
        if wanted > free:
            pending = sum((lot.pending_mw for lot in lots), _ZERO)
            aside = f", and {mw(pending)} MW are set aside for a pending transfer" if pending else ""
            refuse(f"you have {mw(free)} MW left in {period}{aside}", "mw")
        for lot in lots:
            if volume := min(wanted, lot.free_mw):
                takes.append(Take(lot, volume))
                wanted -= volume
    if not takes:
        refuse(f"you have no {order.position} left from {order.start} to {order.end.as_end()}")
    return takes


def _lots(order: Order, day: MarketDay) -> list[Lot]:
    lines = day.lines().filter(bsp=order.bsp, **order.position._asdict())
    lots = {line.pk: Lot(line) for line in lines.filter(lot=None)}
    for lot_id, volume in lines.filter(kind=Obligation.Kind.REPURCHASE).values_list("lot", "mw"):
        lots[lot_id].repurchased_mw -= volume
    states = [*Transfer.PENDING, Transfer.State.APPROVED]
    parts = TransferPart.objects.filter(lot__in=lines, transfer__state__in=states)
    for lot_id, volume, amount, state in parts.values_list("lot", "mw", "amount", "transfer__state"):
        lot = lots[lot_id]
        lot.transferred_mw += volume
        lot.transferred_eur += amount
        lot.pending_mw += volume if state in Transfer.PENDING else 0
    return list(lots.values())


def span_of(takes: Sequence[Take]) -> tuple[datetime, datetime]:
    return takes[0].lot.line.starts_at, takes[-1].lot.line.ends_at


def line_from(lot: Obligation, **changes: Any) -> Obligation:
    """A new line for the lot's auction, place and period."""
    kept = (
        *("auction_id", "bsp_id", "product_id", "area_id", "sub_area_id"),
        *("period", "starts_at", "ends_at", "bid_name", "bid_price", "price"),
    )
    return Obligation(**{name: getattr(lot, name) for name in kept} | changes)
