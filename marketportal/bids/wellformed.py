"""What every bid must satisfy, whatever its market and however it arrives. No Django."""

import re
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from functools import lru_cache
from itertools import chain

from marketportal.bids.entry import NAME_LENGTH, BidEntry
from marketportal.markets.clock import Clock
from tabular import Fault, quoted, trimmed

CURRENCIES = ("EUR", "SEK")

_CODES = ("market", "area", "product")
_NAMES = ("bid_id", "link", "exclusive", "sub_area")
_AMOUNTS = ("mw", "price", "min_hours", "min_mw")
_YEARS = range(2000, 2200)
_TOO_LARGE = Decimal(10) ** 9
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufdd0-\ufdef\ufffe\uffff]")

_Found = tuple[str, str]  # column and cause


def faults_of(entry: BidEntry) -> list[Fault]:
    """Each fault's `column` is the name of the field to mend."""
    found = chain(_text_faults(entry), _amount_faults(entry), _time_faults(entry))
    return [Fault(cause, entry.row, column) for column, cause in found]


def _text_faults(entry: BidEntry) -> Iterator[_Found]:
    for column in (*_NAMES, *_CODES):
        text = getattr(entry, column)
        if not text:
            if column == "bid_id" or column in _CODES:
                yield column, "a value is required"
        elif cause := _text_fault(text):
            yield column, cause
    if entry.currency not in CURRENCIES:
        yield "currency", f"{quoted(entry.currency)} is neither {' nor '.join(CURRENCIES)}"


def _text_fault(text: str) -> str:
    if len(text) > NAME_LENGTH:
        return f"it has {len(text)} characters, and may have at most {NAME_LENGTH}"
    if text.isascii() and text.isprintable() and text == text.strip():  # nearly always, and quick to see
        return ""
    if _CONTROL.search(text):
        return "it holds a line break, a tab or another control character"
    if text != trimmed(text):  # it would come back from a sheet under another name
        return "it holds stray spaces or invisible characters: type it afresh"
    return ""


def _amount_faults(entry: BidEntry) -> Iterator[_Found]:
    for column in _AMOUNTS:
        amount = getattr(entry, column)
        if amount is None:
            continue
        if not _is_usable(amount):
            yield column, f"{amount} is out of range"
        elif amount < 0:
            yield column, f"{amount:f} is negative"
        elif column == "price" and amount != round(amount, 2):
            yield column, f"{amount:f} has more than two decimals"
        elif column == "min_mw" and _is_usable(entry.mw) and 0 < entry.mw < amount:
            yield column, f"the minimum of {amount:f} MW is above the bid's {entry.mw:f} MW"


def _is_usable(amount: Decimal) -> bool:
    return amount.is_finite() and amount.copy_abs() < _TOO_LARGE


def _time_faults(entry: BidEntry) -> Iterator[_Found]:
    faults, minutes = _span(entry.delivery_date, entry.start, entry.end)
    yield from faults
    hours = entry.min_hours
    if not faults and hours and _is_usable(hours) and not entry.mw.is_zero() and hours * 60 > minutes:
        yield "min_hours", f"the minimum of {hours:f} h is longer than the bid"


@lru_cache(maxsize=4096)  # a large sheet repeats a few spans
def _span(day: date, start: Clock, end: Clock) -> tuple[tuple[_Found, ...], int]:
    """The faults of a span, and its length in minutes."""
    if day.year not in _YEARS:
        return (("delivery_date", f"{day} is not between the years {_YEARS[0]} and {_YEARS[-1]}"),), 0
    instants, faults = [], []
    for column, clock in (("start", start), ("end", end)):
        try:
            instants.append(clock.instant(day))
        except ValueError as error:
            faults.append((column, str(error)))
    if faults:
        return tuple(faults), 0
    minutes = int((instants[1] - instants[0]).total_seconds()) // 60
    if minutes > 0:
        return (), minutes
    if not minutes and end.minutes > start.minutes:
        return (("end", f"{start} to {end} does not exist on {day}, when the clocks go forward"),), 0
    return (("end", f"the end {end} is not after the start {start}; a bid lies within one day"),), 0
