"""An invoice's lines, and the sums over them. No Django."""

import hashlib
import zlib
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from datetime import date
from decimal import Decimal
from typing import TypeVar

from msgspec import Struct, msgpack, structs

from clearing.money import cents
from marketportal.markets.clock import Period, periods_of

K = TypeVar("K", bound=Hashable)

ZERO = Decimal("0.00")

# The kinds of line, in the order in which an invoice lists them.
ITEMS = {
    "award": "Awards",
    "award_as_bid": "Awards paid as bid",
    "direct_purchase": "Direct purchases",
    "transfer_in": "Transfers in",
    "transfer_out": "Transfers out",
    "repurchase": "Repurchase charges",
    "net_position": "Net position",
    "pool": "Share of the FCR pool",
    "exchange": "Exchanged capacity",
    "congestion_income": "Congestion income",
    "sum_a": "Sum A",
    "sum_b": "Sum B",
    "sum_c": "Sum C",
    "curtailment": "Curtailment costs",
}


class Line(Struct, frozen=True, kw_only=True, array_like=True, gc=False):
    """An amount in EUR, positive where the invoice's supplier receives it.

    Issued invoices store these by position, so a new field goes last and has a default.
    """

    day: date
    period: int
    period_minutes: int
    auction: str
    kind: str
    product: str
    place: str
    mw: Decimal | None
    price: Decimal | None
    amount: Decimal
    rule: str
    bid: str = ""
    bid_price: Decimal | None = None
    sek_per_eur: Decimal | None = None

    @property
    def delivery(self) -> Period:
        return periods_of(self.day, self.period_minutes)[self.period]

    @property
    def item(self) -> str:
        return item_name(self.kind)

    @property
    def price_sek(self) -> Decimal | None:
        return cents(self.price * self.sek_per_eur) if self.sek_per_eur and self.price is not None else None

    @property
    def amount_sek(self) -> Decimal | None:
        return cents(self.amount * self.sek_per_eur) if self.sek_per_eur else None

    @property
    def figures(self) -> tuple[object, ...]:
        """What is charged for what. A rule in new words is no reason to correct an invoice."""
        return self.day, self.period, self.kind, self.product, self.place, self.mw, self.price, self.amount

    def reversed(self) -> "Line":
        return structs.replace(self, amount=ZERO - self.amount)


class Subtotal(Struct, frozen=True):
    item: str
    product: str
    amount: Decimal
    amount_sek: Decimal | None  # of those of its lines that come from bids in SEK


def item_name(kind: str) -> str:
    return ITEMS.get(kind) or kind.replace("_", " ").capitalize()


def in_order(kinds: Iterable[str]) -> list[str]:
    present = set(kinds)
    return [kind for kind in ITEMS if kind in present] + sorted(present - ITEMS.keys())


def total(lines: Iterable[Line]) -> Decimal:
    return sum((line.amount for line in lines), ZERO)


def totals_by(lines: Iterable[Line], key: Callable[[Line], K]) -> dict[K, Decimal]:
    totals: dict[K, Decimal] = defaultdict(lambda: ZERO)
    for line in lines:
        totals[key(line)] += line.amount
    return totals


def subtotals(lines: Sequence[Line]) -> list[Subtotal]:
    """One for each kind of line and product."""
    euros = totals_by(lines, lambda line: (line.kind, line.product))
    kronor: dict[tuple[str, str], Decimal] = defaultdict(Decimal)
    for line in lines:
        if (amount := line.amount_sek) is not None:
            kronor[line.kind, line.product] += amount
    kinds = in_order(kind for kind, _ in euros)
    return [
        Subtotal(item_name(key[0]), key[1], euros[key], kronor.get(key))
        for key in sorted(euros, key=lambda key: (kinds.index(key[0]), key[1]))
    ]


def changes(before: Sequence[Line], after: Sequence[Line]) -> list[Line]:
    """The lines that went, reversed, and those that came. They add up to the difference."""

    def only_in(lines: Sequence[Line], others: Sequence[Line]) -> Iterable[Line]:
        unmatched = Counter(line.figures for line in others)
        for line in lines:
            unmatched[line.figures] -= 1
            if unmatched[line.figures] < 0:
                yield line

    changed = [*(line.reversed() for line in only_in(before, after)), *only_in(after, before)]
    return sorted(changed, key=lambda line: (line.day, line.period))


def digest(supplier: str, lines: Sequence[Line]) -> str:
    return hashlib.sha256(msgpack.encode([supplier, [line.figures for line in lines]])).hexdigest()


def pack(lines: Sequence[Line]) -> bytes:
    return zlib.compress(msgpack.encode(lines), 1)


def unpack(packed: bytes | memoryview) -> list[Line]:
    return msgpack.decode(zlib.decompress(packed), type=list[Line])
