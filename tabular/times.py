"""Dates and clock times, from spreadsheet cells or from text."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, timezone
from typing import Literal, NamedTuple

from tabular.cells import Cell, quoted, text_of

DateOrder = Literal["day first", "month first"]

_DAY_MINUTES = 24 * 60
_YEARS = range(1990, 2200)
_EXCEL_EPOCH = datetime.combine(date(1899, 12, 30), time())
_SERIALS = (36526, 73051)  # 2000 to 2099, as the numbers that Excel shows once a date's format is lost
# What a time of 24:00 turns into where it is taken for the first day of a workbook's calendar.
_FIRST_DAYS = (date(1899, 12, 31), date(1900, 1, 1), date(1904, 1, 2))
_MONTH_NAMES = (
    "january januar januari janvier jänner",
    "february februar februari février",
    "march märz mrz mars marts maart mrt",
    "april avril",
    "may mai maj mei",
    "june juni juin",
    "july juli juillet",
    "august augusti augustus août",
    "september septembre",
    "october oktober octobre",
    "november novembre",
    "december dezember desember décembre",
)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_YEAR_FIRST = re.compile(r"([0-9]{4})(?:[-/.] ?([0-9]{1,2})[-/.] ?([0-9]{1,2})|([0-9]{2})([0-9]{2}))\.?")
_YEAR_LAST = re.compile(r"([0-9]{1,2})([-/.]) ?([0-9]{1,2})[-/.] ?([0-9]{4}|[0-9]{2})\.?")
_DAY = r"(?P<day>[0-9]{1,2})(?:st|nd|rd|th)?"
_MONTH = r"(?P<month>[^\W\d_]{3,9})"
_NAMED = (
    re.compile(rf"{_DAY}[-/. ]*{_MONTH}[-/., ]*(?P<year>[0-9]{{4}}|[0-9]{{2}})"),
    re.compile(rf"{_MONTH}[-/. ]*{_DAY}[-/., ]+(?P<year>[0-9]{{4}})"),
)
_TIME_OF_DAY = re.compile(
    r"(?:,? |t)([0-9]{1,2}(?::[0-9]{2}){1,2}|[0-9]{2}(?:\.[0-9]{2}){1,2})(?:\.0+)?( ?[ap]m)?"
    r" ?\(?(z|utc|[wce]es?t|[+-][01][0-9](?::?[0-5][0-9])?)?\)?$"
)
_OFFSET_HOURS = {"z": 0, "utc": 0, "wet": 0, "west": 1, "cet": 1, "cest": 2, "eet": 2, "eest": 3}
_ODS_MIDNIGHT = re.compile(r"PT24H00M00(?:\.0+)?S|P1DT0+H0+M0+S")  # calamine hands 24:00 on as it is stored
_CLOCK = re.compile(
    r"(?:([0-9]{1,2})(?:[:.h]([0-9]{2})(?:[:.]00(?:\.0+)?)?)?|([0-9]{2})([0-9]{2}))"
    r" ?(?:([ap])\.?m\.?|([ab])|h|uhr)?"
)


class ClockTime(NamedTuple):
    """Minutes from 00:00 to 24:00. `repeat` is A or B for the hour that an autumn day has twice."""

    minutes: int
    repeat: str = ""


def _simplified(cell: Cell) -> str:
    return " ".join(text_of(cell)[:80].lower().split())


def _date_text(cell: Cell) -> tuple[str, re.Match[str] | None]:
    text = _WEEKDAY.sub("", _simplified(cell))
    clock = _TIME_OF_DAY.search(text, 6)
    return text[: clock.start()] if clock else text, clock


def date_order(cells: Iterable[Cell]) -> DateOrder | None:
    """The order that the dates which can be read only one way agree on."""
    orders: set[DateOrder] = set()
    for text in {_date_text(cell)[0] for cell in cells if isinstance(cell, str)}:
        if (match := _YEAR_LAST.fullmatch(text)) and (int(match[1]) > 12) != (int(match[3]) > 12):
            orders.add("day first" if int(match[1]) > 12 else "month first")
    return orders.pop() if len(orders) == 1 else None


def _year(digits: str) -> int:
    return int(digits) + 2000 * (len(digits) == 2)


def _year_month_day(text: str, order: DateOrder | None) -> tuple[int, int, int] | None:
    if match := _YEAR_FIRST.fullmatch(text):
        return int(match[1]), int(match[2] or match[4]), int(match[3] or match[5])
    if match := _YEAR_LAST.fullmatch(text):
        first, separator, second, year = int(match[1]), match[2], int(match[3]), _year(match[4])
        if len(match[4]) == 2 and separator == "-":
            raise ValueError("can start or end with its year: write the year with four digits")
        if separator == "." and order != "month first":
            return year, second, first
        if first > 12 or second > 12 or first == second:
            return year, min(first, second), max(first, second)
        if order is None:
            raise ValueError(
                "can have the day or the month first, and the rest of the file does not settle which: "
                "write it as year-month-day"
            )
        return (year, second, first) if order == "day first" else (year, first, second)
    if match := _NAMED[0].fullmatch(text) or _NAMED[1].fullmatch(text):
        months = [n for n, names in enumerate(_MONTH_NAMES, 1) if f" {match['month']}" in f" {names}"]
        if len(months) == 1:
            return _year(match["year"]), months[0], int(match["day"])
    return None


def _from_text(cell: Cell, order: DateOrder | None) -> datetime | None:
    text, clock = _date_text(cell)
    with suppress(ValueError):
        if _SERIALS[0] <= (serial := float(text.replace(",", "."))) < _SERIALS[1]:
            return _EXCEL_EPOCH + timedelta(days=serial)
    try:
        parts = _year_month_day(text, order)
    except ValueError as error:
        raise ValueError(f"{quoted(cell)} {error}") from None
    if parts is None:
        return None
    year, month, day = parts
    try:
        midnight = datetime.combine(date(year, month, day), time())
        if not clock:
            return midnight
        minutes = parse_clock(clock[1] + (clock[2] or "")).minutes
        return midnight.replace(tzinfo=_offset(clock[3])) + timedelta(minutes=minutes)
    except (ValueError, OverflowError):
        return None


def _offset(text: str | None) -> timezone | None:
    if not text:
        return None
    if text in _OFFSET_HOURS:
        return timezone(timedelta(hours=_OFFSET_HOURS[text])) if _OFFSET_HOURS[text] else UTC
    digits = text[1:].replace(":", "")
    return timezone(int(f"{text[0]}1") * timedelta(hours=int(digits[:2]), minutes=int(digits[2:] or 0)))


def parse_datetime(cell: Cell, *, order: DateOrder | None) -> datetime:
    """Aware only where the cell names its offset, or a zone such as UTC or CEST."""
    moment = cell if isinstance(cell, datetime) else _from_text(cell, order)
    if moment is None or moment.year not in _YEARS:
        raise ValueError(f"{quoted(cell)} is not a date such as 2027-01-14")
    return (moment + timedelta(milliseconds=500)).replace(microsecond=0)


def parse_date(cell: Cell, *, order: DateOrder | None) -> date:
    moment = parse_datetime(cell, order=order)
    if moment.time() != time():
        raise ValueError(f"{quoted(cell)} has a time of day: write only the date")
    return moment.date()


def _since_midnight(cell: Cell) -> timedelta | None:
    if isinstance(cell, time):
        return datetime.combine(_EXCEL_EPOCH, cell) - _EXCEL_EPOCH
    if isinstance(cell, date):
        day, clock = (cell.date(), cell.time()) if isinstance(cell, datetime) else (cell, time())
        days = 1 if day in _FIRST_DAYS else (day - _EXCEL_EPOCH.date()).days
        return datetime.combine(_EXCEL_EPOCH, clock) - _EXCEL_EPOCH + timedelta(days=days)
    if isinstance(cell, str) and _ODS_MIDNIGHT.fullmatch(cell):
        return timedelta(days=1)
    return cell if isinstance(cell, timedelta) else None


def parse_clock(cell: Cell) -> ClockTime:
    if (elapsed := _since_midnight(cell)) is not None:
        minutes, seconds = divmod(round(elapsed.total_seconds()), 60)
        if not seconds and 0 <= minutes <= _DAY_MINUTES:
            return ClockTime(minutes)
    elif isinstance(cell, float) and not cell.is_integer():
        raise ValueError(f"{quoted(cell)} is a number: write a clock time such as 08:15")
    elif match := _CLOCK.fullmatch(_simplified(cell)):
        hour, minute, half = int(match[1] or match[3]), int(match[2] or match[4] or 0), match[5]
        if minute < 60 and (not half or 1 <= hour <= 12):
            hour = hour % 12 + 12 * (half == "p") if half else hour
            if hour * 60 + minute <= _DAY_MINUTES:
                return ClockTime(hour * 60 + minute, (match[6] or "").upper())
    raise ValueError(f"{quoted(cell)} is not a clock time such as 08:00, 24:00 or 02:00A")
