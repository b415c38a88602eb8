"""What a BSP holds on a delivery day, period by period."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal
from functools import cached_property

from marketportal.accounts.models import Company
from marketportal.markets.clock import Period
from marketportal.obligations.days import MarketDay, Position
from marketportal.obligations.models import Obligation, Transfer, TransferPart
from marketportal.obligations.models.requests import TRANSFER_NOTICE

_ZERO = Decimal(0)


@dataclass
class Row:
    """The lines of one period."""

    period: Period
    lines: list[Obligation] = field(default_factory=list)
    set_aside_mw: Decimal = _ZERO

    @property
    def mw_by_kind(self) -> list[Decimal | None]:
        return [
            sum((line.mw for line in self.lines if line.kind == kind), _ZERO) or None
            for kind in Obligation.Kind
        ]

    @property
    def held_mw(self) -> Decimal:
        return sum((line.mw for line in self.lines), _ZERO)

    @property
    def free_mw(self) -> Decimal:
        return self.held_mw - self.set_aside_mw

    @property
    def amount(self) -> Decimal:
        return sum((line.amount for line in self.lines), _ZERO)

    @property
    def provisional(self) -> bool:
        return any(line.provisional for line in self.lines)


@dataclass
class Held:
    """One position of a BSP on one day."""

    position: Position
    delivery_date: date
    rows: list[Row]

    @property
    def key(self) -> str:
        """Its name in an address."""
        product, area, sub_area = self.position
        return "_".join(
            [product.market.code, product.code, area.code, *([sub_area.code] if sub_area else [])]
        )

    @cached_property
    def day(self) -> MarketDay:
        return MarketDay(self.position.product.market, self.delivery_date)

    @property
    def peak_mw(self) -> Decimal:
        return max(row.held_mw for row in self.rows)

    @property
    def amount(self) -> Decimal:
        return sum((row.amount for row in self.rows), _ZERO)

    def open_rows(self, action: str, now: datetime) -> list[Row]:
        """The periods in which `repurchase`, `report` or `transfer` can still take MW."""
        second = self.day.second
        allowed, after = {
            "repurchase": (second and second.takes_bids(now), now),
            "report": (second and second.is_final, now),
            "transfer": (self.day.last.settings.transfers_allowed, now + TRANSFER_NOTICE),
        }[action]
        return [row for row in self.rows if allowed and row.free_mw and row.period.start > after]


def held_on(bsp: Company, day: date) -> list[Held]:
    lines = bsp.obligations.filter(auction__delivery_date=day).prefetch_related(
        "product__market", "area", "sub_area__area", "auction"
    )
    rows: dict[Position, dict[int, Row]] = defaultdict(dict)
    row_of = {}
    for line in lines.order_by("product", "area", "sub_area", "period", "pk"):
        blank = Row(Period(line.period, line.starts_at, line.ends_at))
        row_of[line.pk] = rows[Position(line.product, line.area, line.sub_area)].setdefault(
            line.period, blank
        )
        row_of[line.pk].lines.append(line)
    pending = TransferPart.objects.filter(
        transfer__bsp=bsp, transfer__delivery_date=day, transfer__state__in=Transfer.PENDING
    )
    for lot, volume in pending.values_list("lot", "mw"):
        if lot in row_of:
            row_of[lot].set_aside_mw += volume
    return [Held(position, day, list(periods.values())) for position, periods in rows.items()]


def transfer_rows(transfer: Transfer) -> list[tuple[str, Decimal, Decimal]]:
    """Each period's span, MW and payment. As totals they do not show the receiver the sender's bids."""
    totals: dict[str, tuple[Decimal, Decimal]] = {}
    for part in transfer.parts.select_related("lot").order_by("lot__period"):
        volume, amount = totals.get(part.lot.span, (_ZERO, _ZERO))
        totals[part.lot.span] = volume + part.mw, amount + part.amount
    return [(span, *figures) for span, figures in totals.items()]
