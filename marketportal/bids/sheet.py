"""The bid sheet: one row per bid, read from Excel or CSV and written as Excel. No Django."""

import re
from collections.abc import Iterable, Iterator
from datetime import date, timedelta
from decimal import Decimal
from functools import lru_cache
from typing import Any, NamedTuple

from marketportal.bids.entry import BidEntry
from marketportal.bids.wellformed import CURRENCIES, faults_of
from marketportal.markets.clock import Clock
from tabular import ClockTime, Column, Fault, Kind, Row, Table, read_table, writing


class _Field(NamedTuple):
    column: Column
    example: str
    meaning: str


def _optional(name: str, kind: Kind, *aliases: str) -> Column:
    return Column(name, kind, aliases=aliases, required=False)


_FIELDS = (
    _Field(
        Column("bid_id", aliases=("bid", "id", "bid name")),
        "Hydro night",
        "Your own name for the bid. Sending it again replaces that bid.",
    ),
    _Field(
        Column("market", Kind.CODE), "afrr", "The market's code, as the portal shows it with each auction."
    ),
    _Field(
        Column("delivery_date", Kind.DATE, aliases=("date", "delivery day")),
        "2027-01-14",
        "The day on which the capacity is held.",
    ),
    _Field(Column("area", Kind.CODE, aliases=("zone", "bidding zone")), "SE3", "The area or bidding zone."),
    _Field(Column("product", Kind.CODE), "up", "fcr, fcr-n, fcr-d-up, fcr-d-down, up or down."),
    _Field(
        Column("start", Kind.CLOCK, aliases=("from", "start time")),
        "08:00",
        "A clock time in CET/CEST. Write the hour that an autumn day has twice as 02:00A, and then 02:00B.",
    ),
    _Field(Column("end", Kind.CLOCK, aliases=("to", "end time")), "12:00", "The day ends at 24:00 or 00:00."),
    _Field(
        Column("mw", Kind.DECIMAL, aliases=("volume", "volume mw", "quantity")),
        "20",
        "The offered capacity. 0 withdraws the bid, and then needs no price.",
    ),
    _Field(
        Column("price", Kind.DECIMAL, may_be_empty=True),
        "11.90",
        "With at most two decimals. Per MW and hour, or in the FCR Cooperation per MW and product.",
    ),
    _Field(_optional("currency", Kind.CODE), "EUR", "EUR unless it says SEK, which Nordic FCR accepts."),
    _Field(
        _optional("block", Kind.YES_NO, "block bid"),
        "yes",
        "Yes makes a row of several periods one block. Otherwise it is one bid per period.",
    ),
    _Field(
        _optional("min_hours", Kind.DECIMAL, "minimum hours", "minimum duration", "min duration"),
        "3",
        "The shortest run for which a Nordic FCR block may be accepted.",
    ),
    _Field(
        _optional("indivisible", Kind.YES_NO), "no", "Yes where the bid is accepted in full or not at all."
    ),
    _Field(
        _optional("min_mw", Kind.DECIMAL, "minimum mw", "minimum volume", "min volume"),
        "5",
        "The least that may be accepted of a divisible aFRR or mFRR bid.",
    ),
    _Field(
        _optional("link", Kind.TEXT, "link id"),
        "pair-1",
        "Your own name for an up and a down bid that are accepted together or not at all.",
    ),
    _Field(
        _optional("exclusive", Kind.TEXT, "exclusive group"),
        "turbine",
        "Your own name for a group of which at most one bid per period is accepted.",
    ),
    _Field(_optional("sub_area", Kind.TEXT), "", "The sub-area in which the capacity lies, if any."),
)
COLUMNS = tuple(field.column for field in _FIELDS)

_FORMATS = {
    Kind.TEXT: writing.TEXT,
    Kind.CODE: writing.TEXT,
    Kind.DATE: writing.DATE,
    Kind.CLOCK: writing.CLOCK,
}
_CURRENCY_SIGNS = {"€": "EUR", "EURO": "EUR"}
_CURRENCY_IN_HEADING = re.compile(r"\b(?:EURO?|SEK|DKK|NOK|CHF|CZK|KR)\b|€")
# In place of cells that could not be read, so that the rest of their row is still checked.
_STAND_INS: dict[str, Any] = {
    **dict.fromkeys(("bid_id", "market", "area", "product"), "?"),
    "delivery_date": date(2000, 1, 1),
    "start": ClockTime(0),
    "end": ClockTime(0),
    "mw": Decimal(0),
    "price": Decimal(0),
    "currency": "",
}


def read_bid_sheet(data: bytes) -> tuple[list[BidEntry], list[Fault]]:
    """The bids of the rows without a fault, and every fault that needs no market settings to find."""
    return entries_of(read_table(data, COLUMNS))


def entries_of(table: Table) -> tuple[list[BidEntry], list[Fault]]:
    """As `read_bid_sheet`, for a table with the sheet's `COLUMNS`, such as a pasted one."""
    heading_currency = currency_in(table.headings.get("price", ""))
    faults, entries = [*table.faults, *_repeated_ids(table)], []
    for row in table.rows:
        entries.append(entry := _entry(row.number, row.values, heading_currency))
        faults += _row_faults(row, entry, heading_currency)
    for row in table.faulty_rows:
        entry = _entry(row.number, _STAND_INS | row.values, heading_currency)
        unread = _STAND_INS.keys() - row.values.keys()
        if "delivery_date" in unread:
            unread |= {"start", "end", "min_hours"}
        faults += (f for f in _row_faults(row, entry, heading_currency) if f.column not in unread)
    faults.sort(key=lambda fault: fault.row or 0)
    faulty = {fault.row for fault in faults}
    return [entry for entry in entries if entry.row not in faulty], faults


def currency_in(heading: str) -> str:
    named = _CURRENCY_IN_HEADING.search(heading.upper())
    return _CURRENCY_SIGNS.get(named[0], named[0]) if named else ""


@lru_cache(maxsize=1024)
def span_of(start: ClockTime, end: ClockTime) -> tuple[Clock, Clock]:
    return Clock(*start), Clock(*end).as_end()


def _entry(number: int, values: dict[str, Any], heading_currency: str) -> BidEntry:
    start, end = span_of(values["start"], values["end"])
    canonical = {
        "market": values["market"].lower(),
        "product": values["product"].lower(),
        "start": start,
        "end": end,
        "price": values["price"] or Decimal(0),
        "currency": _CURRENCY_SIGNS.get(values["currency"], values["currency"]) or heading_currency or "EUR",
    }
    return BidEntry(**values | canonical, row=number)


def _row_faults(row: Row, entry: BidEntry, heading_currency: str) -> Iterator[Fault]:
    if entry.mw and row.values.get("price") is None:
        yield Fault("a value is required, unless mw is 0", row.number, "price")
    if heading_currency not in ("", entry.currency):
        yield Fault(f"the heading of the prices says {heading_currency}", row.number, "currency")
    yield from faults_of(entry)


def _repeated_ids(table: Table) -> Iterator[Fault]:
    first_rows: dict[str, int] = {}
    for row in sorted((*table.rows, *table.faulty_rows), key=lambda row: row.number):
        if (bid_id := row.values.get("bid_id")) and first_rows.setdefault(bid_id, row.number) != row.number:
            yield Fault(f"row {first_rows[bid_id]} has the same bid_id", row.number, "bid_id")


def write_bid_sheet(entries: Iterable[BidEntry]) -> bytes:
    """An .xlsx that uploads again unchanged. Without entries it is the template."""
    rows = ([_cell(getattr(entry, column.name)) for column in COLUMNS] for entry in entries)
    guide = writing.Worksheet(
        "How to fill in",
        ["Column", "Required", "Example", writing.Heading("What it holds", width=100)],
        [(field.column.name, field.column.required, field.example, field.meaning) for field in _FIELDS],
    )
    return writing.write_workbook([writing.Worksheet("Bids", [_heading(c) for c in COLUMNS], rows), guide])


def _heading(column: Column) -> writing.Heading:
    number_format = "0.00" if column.name == "price" else _FORMATS.get(column.kind, "")
    choices = CURRENCIES if column.name == "currency" else ("yes", "no") if column.kind is Kind.YES_NO else ()
    min_width = {"bid_id": 24, "market": 17, "product": 12}.get(column.name, 0)
    return writing.Heading(column.name, number_format, min_width=min_width, choices=choices)


def _cell(value: Clock | writing.Value) -> writing.Value:
    if isinstance(value, Clock):
        return str(value) if value.repeat else timedelta(minutes=value.minutes)
    return None if value is False else value
