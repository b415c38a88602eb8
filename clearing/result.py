"""One auction's outcome. The classes mirror the result file."""

from decimal import Decimal

from msgspec import Struct, field


class Award(Struct, frozen=True, omit_defaults=True, gc=False):
    """A BSP's line: one bid in one period, and what it is paid."""

    bid: str
    period: int
    mw: Decimal
    price: Decimal
    amount: Decimal
    as_bid: bool = False


class TsoLine(Struct, frozen=True, kw_only=True):
    """Money between `tso` and `counterparty`, positive where `tso` receives it.

    A line is stated once: the counterparty's side is its negative. Without a counterparty the other
    side is the market's common account, whose lines add up to zero in each period.
    """

    tso: str
    counterparty: str | None
    kind: str
    place: str  # an area, or a border as "A>B"
    product: str
    period: int
    mw: Decimal | None
    price: Decimal | None
    amount: Decimal
    rule: str


class Exchange(Struct, frozen=True):
    """Balancing capacity that `source` exports to `target`, per period."""

    source: str = field(name="from")
    target: str = field(name="to")
    product: str
    mw: list[Decimal]


class Allocation(Struct, frozen=True, omit_defaults=True):
    """Cross-zonal capacity that this auction reserved on one direction of a border, per period."""

    source: str = field(name="from")
    target: str = field(name="to")
    mw: list[Decimal]
    raised_mw: list[Decimal]  # the part above the default limit
    percent: list[Decimal]  # the limit applied: the default, or the least percentage with room for `mw`
    congestion_income: list[Decimal]
    congested: list[bool] | None = None  # its two zones may have different prices
    # On a flow-based day: the sum of shadow price x load per MW, and `mw` at that price. Nobody pays it.
    flow_based_price: list[Decimal] | None = None
    flow_based_amount: list[Decimal] | None = None


class ElementLoad(Struct, frozen=True):
    """What this auction's reservations put on a critical network element, per period."""

    name: str
    mw: list[Decimal]
    raised_mw: list[Decimal]  # the part above the default limit
    percent: list[Decimal]  # the limit applied, as for a border
    shadow_price: list[Decimal]  # EUR per MW of load and hour


class UnmetMinimum(Struct, frozen=True, kw_only=True, omit_defaults=True):
    """A limit whose minimum was missed, with the missing MW per period."""

    areas: list[str]
    product: str
    sub_area: str | None = None
    mw: list[Decimal]


class Result(Struct, frozen=True, kw_only=True, omit_defaults=True):
    cost: Decimal
    bound: Decimal
    accepted: dict[str, list[Decimal]]
    prices: dict[str, dict[str, list[Decimal | None]]]
    shortfall: dict[str, list[Decimal]]
    bsp_payments: dict[str, Decimal]
    awards: list[Award]
    cut_short: bool = False  # the time limit ended the search, so `bound` may be further off than the gap
    # A rulebook leaves at None what it does not have.
    tso_net: dict[str, Decimal] | None = None
    tso_lines: list[TsoLine] | None = None
    cbmp: list[Decimal | None] | None = None
    unmet_minimums: list[UnmetMinimum] | None = None
    unmet_demand: dict[str, dict[str, list[Decimal]]] | None = None  # area: product: MW per period
    repurchase_charges: dict[str, Decimal] | None = None
    exchanges: list[Exchange] | None = None
    allocations: list[Allocation] | None = None
    elements: list[ElementLoad] | None = None
    without_sub_area_minimums: "Result | None" = None
