"""A bid as a BSP states it, whichever way it arrives. No Django."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from marketportal.markets.clock import Clock, Period, span_label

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


class BidTerms(NamedTuple):
    """A bid that has passed one auction's checks. Past the three codes, the fields are those of `Bid`."""

    area: str
    product: str
    sub_area: str
    period: int
    length: int
    mw: Decimal
    price: Decimal
    currency: str
    block: bool
    min_length: int | None
    indivisible: bool
    min_mw: Decimal | None
    link: str
    exclusive: str

    @property
    def periods(self) -> range:
        return range(self.period, self.period + self.length)

    def span(self, day: Sequence[Period]) -> str:
        return span_label(day[self.period].start, day[self.periods[-1]].end)

    def describe(self, day: Sequence[Period]) -> str:
        return f"{self.mw.normalize():f} MW at {self.price:.2f} {self.currency}, {self.span(day)}"
