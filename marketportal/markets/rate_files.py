"""The European Central Bank's reference rates for SEK: its daily and historical CSV, zipped or not, and XML.

No Django.
"""

from datetime import date
from decimal import Decimal
from typing import NamedTuple

from tabular import Column, Fault, InputError, Kind, RawRow, Sheet, find_table, read_sheets, text_of, unzipped
from tabular.documents import is_xml, read_xml
from tabular.numbers import parse_decimal

_COLUMNS = (
    Column("Date", Kind.DATE, aliases=("time period",)),
    Column("SEK", may_be_empty=True),  # as text, since the ECB writes N/A for a day without a rate
)
# Wide enough for any market. Beyond it lies a rate that is inverted, or has lost its decimal mark.
_LOWEST, _HIGHEST = 1, 100


class Rate(NamedTuple):
    day: date
    sek_per_eur: Decimal


def read_rates(data: bytes) -> list[Rate]:
    """The file's rates, oldest first. Raises InputError with every fault."""
    data = unzipped(data)
    if not is_xml(data):
        return _rates(
            read_sheets(data, header_score=lambda cells: "sek" in map(str.lower, map(text_of, cells)))
        )
    try:
        return _rates([_as_sheet(data)])
    except InputError as error:  # XML has no rows to point at
        raise InputError(Fault(fault.cause) for fault in error.faults) from None


def _as_sheet(data: bytes) -> Sheet:
    cells = [
        (day.get("time", ""), rate.get("rate", "").strip())
        for day in read_xml(data).iterfind("Cube/Cube")
        for rate in day.iterfind("Cube[@currency='SEK']")
    ]
    return Sheet("", [RawRow(*row) for row in enumerate([("Date", "SEK"), *cells], 1)])


def _rates(sheets: list[Sheet]) -> list[Rate]:
    table = find_table(sheets, _COLUMNS)
    faults = list(table.faults)
    rates: dict[date, Decimal] = {}
    for row in table.rows:
        if row["SEK"].upper() in ("", "N/A", "-"):
            continue
        try:
            rate = parse_decimal(row["SEK"], mark=None, thousands=False)
            if not _LOWEST < rate < _HIGHEST:
                raise ValueError(f"{rate:f} on {row['Date']} cannot be a rate in SEK per EUR")
            if rates.setdefault(row["Date"], rate) != rate:
                raise ValueError(f"{row['Date']} has two different rates")
        except ValueError as error:
            faults.append(Fault(str(error), row.number, "SEK"))
    if faults or not rates:
        raise InputError(
            sorted(faults, key=lambda fault: fault.row or 0) or "The file holds no rate for SEK."
        )
    return [Rate(*item) for item in sorted(rates.items())]
