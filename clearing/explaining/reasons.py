"""The reasons that a bid can get."""

from collections.abc import Mapping
from decimal import Decimal
from enum import StrEnum
from typing import NamedTuple


class Code(StrEnum):
    ABOVE_PRICE = "above_price"
    MARGINAL = "marginal"
    NOT_NEEDED = "not_needed"
    NO_PRICE = "no_price"
    LATER_IN_TIE = "later_in_tie"
    TIE = "tie"
    TOO_LARGE = "too_large"
    MINIMUM_VOLUME = "minimum_volume"
    DISPLACED = "displaced"
    DEFERRED = "left_to_second_auction"
    MINIMUM_DURATION = "minimum_duration"
    BLOCK_LOSES = "block_loses"
    PAIR_LOSES = "pair_loses"
    GROUP = "group"
    MAXIMUM = "maximum"
    MINIMUM_ELSEWHERE = "minimum_elsewhere"
    BORDER_FULL = "border_full"
    ELEMENT_FULL = "element_full"
    BORDER_VALUE = "border_value"
    NO_SAVING = "no_saving"
    WITHIN_GAP = "within_gap"
    PAID_AS_BID = "paid_as_bid"
    SUB_AREA_MINIMUM = "sub_area_minimum"
    # A bid with one of these never reaches a case.
    UNAVAILABLE = "unavailable"
    TAKEN_IN_AFRR = "taken_in_afrr"


# The BSP's own figures, public ones, and sums that belong to no single other BSP. None is one left unstated.
Figures = Mapping[str, Decimal | int | str | None]
Cause = tuple[Code, Figures]


class Reason(NamedTuple):
    """Holds for one bid in one period. Where there are several, the first is the main one."""

    bid: str
    period: int
    code: Code
    figures: Figures
    skipped: bool  # the bid was left out although it is below the price, so its BSP may ask for the proof
