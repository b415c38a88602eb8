"""A bid as a BSP states it, whichever way it arrives. No Django."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from marketportal.markets.clock import Clock

NAME_LENGTH = 100  # of a bid's id, its link, its exclusive group and its sub-area


@dataclass(frozen=True, slots=True, kw_only=True)
class BidEntry:
    """The fields are the columns of the bid sheet. An `mw` of 0 withdraws the bid."""

    bid_id: str
    market: str
    delivery_date: date
    area: str
    product: str
    start: Clock
    end: Clock  # the end of the day is 24:00
    mw: Decimal
    price: Decimal
    currency: str = "EUR"
    block: bool = False
    min_hours: Decimal | None = None
    indivisible: bool = False
    min_mw: Decimal | None = None
    link: str = ""
    exclusive: str = ""
    sub_area: str = ""
    row: int | None = None  # where in a file it came from
