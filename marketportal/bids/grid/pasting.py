"""Cells pasted from a spreadsheet together with their headings."""

from dataclasses import replace
from typing import NamedTuple

from marketportal.bids.grid.rows import MAX_ROWS, TOO_MANY_ROWS, TextRow, columns_of
from marketportal.bids.sheet import COLUMNS, currency_in
from marketportal.markets.models import Auction
from tabular import (
    Fault,
    InputError,
    Kind,
    Unreadable,
    find_table,
    heading_key,
    parse_cells,
    quoted,
    read_pasted,
)

# Everything stays text, so that a faulty cell is mended in the grid.
_AS_TEXT = [
    replace(column, kind=Kind.TEXT, required=column.name in ("mw", "price"), may_be_empty=True)
    for column in COLUMNS
]
HEADINGS = [heading_key(name) for column in COLUMNS for name in (column.name, *column.aliases)]


class Pasted(NamedTuple):
    rows: list[TextRow]  # with the pasted columns only
    of_other_auctions: int


def pasted_rows(text: str, auction: Auction) -> Pasted:
    table = find_table([read_pasted(text)], _AS_TEXT)
    if table.faults:
        raise InputError(table.faults)
    if len(table.rows) > MAX_ROWS:
        raise InputError(TOO_MANY_ROWS)
    days = parse_cells([row["delivery_date"] for row in table.rows], Kind.DATE)
    currency, shown = currency_in(table.headings["price"]), columns_of(auction)
    rows = []
    for row, day in zip(table.rows, days, strict=True):
        if isinstance(day, Unreadable):
            raise InputError(Fault(day.cause, row.number, "delivery_date"))
        if day in (None, auction.delivery_date) and row["market"].lower() in ("", auction.series.code):
            cells = {name: row[name] for name in table.headings if name not in ("market", "delivery_date")}
            if currency:
                cells["currency"] = cells.get("currency") or currency
            for name in cells.keys() - shown.keys():
                _check_unused(name, cells.pop(name), row.number, auction)
            rows.append(cells)
    return Pasted(rows, len(table.rows) - len(rows))


def _check_unused(column: str, text: str, number: int, auction: Auction) -> None:
    """The grid has no cell for this column, so what it says must not be lost in silence."""
    harmless = column == "indivisible" or text.upper() in ("", "EUR", "€")
    if not harmless and parse_cells([text], Kind.YES_NO) != [False]:
        raise InputError(Fault(f"{auction.market} has no use for {quoted(text)} here", number, column))
