"""Price tables: ENTSO-E's exports, Energi Data Service's, and those with a column for each zone."""

import re
from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import chain, filterfalse, zip_longest

from marketportal.crosszonal.price_files._layout import Layout, header_score, layout_of
from marketportal.crosszonal.price_files._periods import Period, Skipped, periods_of_rows
from marketportal.crosszonal.price_files._records import NO_ZONE, DayAheadPrice, Reading, check_count
from marketportal.crosszonal.price_files._zones import zone_code
from tabular import (
    Cell,
    Fault,
    InputError,
    Kind,
    RawRow,
    Sheet,
    Unreadable,
    heading_key,
    limits,
    parse_cells,
    quoted,
    read_sheets,
    text_of,
)

_NO_PRICE = frozenset(("", "n/e", "N/E", "n/a", "N/A", "-"))  # not expected, not available, not yet published
_DIGIT = re.compile(r"\d")
_LOCAL_AUCTION = ("sequence2", "2")  # held beside the coupled day-ahead auction in some zones

_Price = Decimal | Unreadable | None


def prices_in_table(data: bytes, zone: str) -> Iterator[Reading]:
    """From every visible sheet that has such a table."""
    sheets = [sheet for sheet in read_sheets(data, header_score=header_score) if not sheet.hidden]
    headers = [(sheet, at) for sheet in sheets if (at := _header_position(sheet)) is not None]
    if not headers:
        raise InputError(
            "No table of day-ahead prices was found. Its header needs a time column such as “MTU (CET/CEST)” "
            "or “HourUTC”, and a column of prices in EUR or one for each zone."
        )
    layouts = [(sheet, layout_of(sheet.rows[at]), sheet.rows[at + 1 :]) for sheet, at in headers]
    tables = [(sheet, layout, _day_ahead_rows(layout, body)) for sheet, layout, body in layouts]
    check_count(sum(_count(layout, rows) for _, layout, rows in tables))
    for table in tables:
        yield from _readings(*table, zone)


def _header_position(sheet: Sheet) -> int | None:
    scores = [header_score(row.cells) for row in sheet.rows[: limits.MAX_TITLE_ROWS]]
    return scores.index(max(scores)) if any(scores) else None


def _text(row: RawRow, position: int | None) -> str:
    return "" if position is None else text_of(row.cell(position))


def _day_ahead_rows(layout: Layout, body: Sequence[RawRow]) -> list[RawRow]:
    if len(body) > limits.MAX_ROWS:
        raise limits.too_many_rows()
    return [
        row
        for row in body
        if row.cells != layout.header.cells and heading_key(_text(row, layout.sequence)) not in _LOCAL_AUCTION
    ]


def _count(layout: Layout, rows: Sequence[RawRow]) -> int:
    """The filled cells of the columns of prices, and of those others that hold nothing but numbers."""
    count = 0
    for position, column in enumerate(zip_longest(*(row.cells for row in rows), fillvalue="")):
        if position in layout.prices or position in layout.others:
            filled = list(filterfalse(_NO_PRICE.__contains__, column))
            texts = (cell for cell in set(filled) if isinstance(cell, str))
            if position in layout.prices or all(map(_DIGIT.search, texts)):
                count += len(filled)
        elif position > max(layout.prices | layout.others, default=0):
            break
    return count


def _readings(sheet: Sheet, layout: Layout, rows: Sequence[RawRow], zone: str) -> Iterator[Reading]:
    if layout.area is None and not zone and not all(layout.prices.values()):
        raise InputError(NO_ZONE)
    areas = [zone_code(_text(row, layout.area)) for row in rows]
    periods = periods_of_rows([row.cell(layout.time) for row in rows], areas, layout.clock)
    columns = _price_columns(layout, rows)
    zones = {position: name or zone_code(zone) for position, name in (layout.prices | layout.others).items()}
    for index, (row, area, period) in enumerate(zip(rows, areas, periods, strict=True)):
        prices = {
            position: price for position, column in columns.items() if (price := column[index]) is not None
        }
        if not prices and (isinstance(period, Skipped) or row.cell(layout.time) == ""):
            continue
        if sheet.separator and any(row.cells[len(layout.header.cells) :]):
            yield Fault("the row has more cells than the header", row.number)
        elif isinstance(period, Unreadable):
            yield Fault(period.cause, row.number, layout.heading(layout.time))
        else:
            for position, price in prices.items():
                yield _reading(layout, row, position, area or zones[position], period, price)


def _reading(
    layout: Layout, row: RawRow, position: int, zone: str, period: Period, price: Decimal | Unreadable
) -> Reading:
    if isinstance(price, Unreadable):
        return Fault(price.cause, row.number, layout.heading(position))
    if (currency := _text(row, layout.currency)).upper() not in ("", "EUR", "€"):
        return Fault(f"the price is in {quoted(currency)}, and must be in EUR", row.number)
    if not zone:
        return Fault("the row names no zone", row.number)
    return DayAheadPrice(zone, *period, price), row.number


def _price_columns(layout: Layout, rows: Sequence[RawRow]) -> dict[int, list[_Price]]:
    """A column of an unknown name beside the zones' is taken for a zone if it holds nothing but numbers."""

    def cells(position: int) -> Iterator[Cell]:
        return ("" if (cell := row.cell(position)) in _NO_PRICE else cell for row in rows)

    values = parse_cells(list(chain.from_iterable(map(cells, layout.prices))), Kind.DECIMAL)
    columns = {p: values[i * len(rows) : (i + 1) * len(rows)] for i, p in enumerate(layout.prices)}
    for position in layout.others:
        column = parse_cells(list(cells(position)), Kind.DECIMAL)
        if not any(isinstance(value, Unreadable) for value in column):
            columns[position] = column
    return columns
