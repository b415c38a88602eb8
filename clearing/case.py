"""One auction's whole input. The classes mirror the case file, format 1."""

from datetime import date, datetime
from decimal import Decimal
from typing import Literal

from msgspec import Struct, field

Rules = Literal["fcr-cooperation", "nordic-fcr", "nordic-frr"]

# One number for all periods, or one for each.
PerPeriod = Decimal | list[Decimal]
# The same where a period, or all of them, may have no value.
OptionalPerPeriod = Decimal | list[Decimal | None] | None

# A PTDF has five decimals, and so has the load in MW that whole reservations put on an element.
LOAD_STEP = Decimal("0.00001")


class CaseError(ValueError):
    """The case cannot be cleared. The message names the place and the cause."""


class Area(Struct, frozen=True):
    code: str
    tso: str


class Demand(Struct, frozen=True):
    area: str
    product: str
    mw: PerPeriod


class Bid(Struct, frozen=True, omit_defaults=True, gc=False):
    id: str
    bsp: str
    area: str
    product: str
    period: int
    mw: Decimal
    price: Decimal
    length: int = 1
    min_length: int | None = None
    indivisible: bool = False
    min_mw: Decimal | None = None
    link: str | None = None
    exclusive: str | None = None
    sub_area: str | None = None
    submitted_at: datetime | None = None

    @property
    def periods(self) -> range:
        return range(self.period, self.period + self.length)


class Limit(Struct, frozen=True, omit_defaults=True):
    """A minimum, a maximum or both on the volume accepted in some areas, or in a sub-area."""

    areas: list[str]
    product: str
    min_mw: OptionalPerPeriod = None
    max_mw: OptionalPerPeriod = None
    sub_area: str | None = None


class Border(Struct, frozen=True):
    """One direction of a border. `reserved_mw` is what an earlier market has taken."""

    source: str = field(name="from")
    target: str = field(name="to")
    ntc_mw: PerPeriod
    value: PerPeriod
    reserved_mw: PerPeriod = Decimal(0)
    limit_percent: PerPeriod = Decimal(10)
    max_percent: PerPeriod = Decimal(20)


class Element(Struct, frozen=True):
    """One direction of a critical network element. `reserved_mw` is an earlier market's load on it."""

    name: str
    ram_mw: OptionalPerPeriod  # it limits nothing in a period without a value
    ptdf: dict[str, PerPeriod]  # by area; one that is left out has 0
    reserved_mw: PerPeriod = Decimal(0)
    limit_percent: PerPeriod = Decimal(10)
    max_percent: PerPeriod = Decimal(20)


class Deferred(Struct, frozen=True):
    """One step of what the second Nordic FCR auction is expected to offer."""

    product: str
    period: int
    mw: Decimal
    price: Decimal


class Earlier(Struct, frozen=True):
    """What the first Nordic FCR auction accepted from one bid in one period."""

    bsp: str
    area: str
    product: str
    period: int
    mw: Decimal
    price: Decimal
    repurchased_mw: Decimal = Decimal(0)


class Case(Struct, frozen=True, kw_only=True, omit_defaults=True):
    format: Literal[1]
    about: str = ""
    rules: Rules
    delivery_date: date
    periods: int
    period_minutes: int = 60
    areas: list[Area]
    demand: list[Demand]
    bids: list[Bid]
    limits: list[Limit] = []
    borders: list[Border] = []
    elements: list[Element] = []
    deferred: list[Deferred] | None = None  # a list, even an empty one, marks a first Nordic FCR auction
    earlier: list[Earlier] = []

    @property
    def products(self) -> list[str]:
        return sorted({row.product for row in self.demand} | {bid.product for bid in self.bids})


def at(values: PerPeriod, period: int) -> Decimal:
    return values[period] if isinstance(values, list) else values


def optional_at(values: PerPeriod | OptionalPerPeriod, period: int) -> Decimal | None:
    return values[period] if isinstance(values, list) else values


def compact(values: list[Decimal]) -> PerPeriod:
    return values if len(set(values)) > 1 else values[0]
