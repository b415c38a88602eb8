"""A table as a file. All three formats have the same columns, with UTC instants beside the clock times."""

import csv
import io
import re
from collections.abc import Callable, Iterator
from datetime import UTC, datetime
from decimal import Decimal
from functools import lru_cache
from typing import Any

import msgspec
from django.http import Http404, HttpResponse

from marketportal.markets.clock import Period, market_date, market_time
from marketportal.publications.tables import Column, Table
from marketportal.web import download
from tabular.writing import CONTENT_TYPE, MONEY, Heading, Value, Worksheet, write_workbook

_SPAN = ["Delivery day", "Start, CET/CEST", "End, CET/CEST", "Start, UTC", "End, UTC"]
# Where a cell begins, also for a spreadsheet that splits the line at semicolons or tabs.
_FORMULA = re.compile(r"(^|[;\t\r\n])(?=[\s\"]*[=+\-@])")


def table_file(table: Table, *, name: str, about: str, extension: str) -> HttpResponse:
    """`about` says which auction, product or span the table is of."""
    if extension not in _FORMATS:
        raise Http404
    write, content_type = _FORMATS[extension]
    return download(write(table, about), name=f"{name}-{table.key}.{extension}", content_type=content_type)


def _headings(table: Table) -> list[Heading]:
    headings: list[Heading] = []
    for column in table.columns:
        if column.kind in ("period", "dated period"):
            headings += map(Heading, _SPAN)
        elif column.kind == "instant":
            headings += [Heading(f"{column.title}, CET/CEST"), Heading(f"{column.title}, UTC")]
        else:
            headings.append(Heading(column.title, MONEY if column.kind == "money" else ""))
    return headings


@lru_cache(maxsize=4096)
def _span(period: Period) -> tuple[Value, ...]:
    clocks = str(period.start_clock), str(period.end_clock)
    return market_date(period.start), *clocks, period.start.astimezone(UTC), period.end.astimezone(UTC)


def _cells(column: Column, value: Any) -> tuple[Value, ...]:
    if column.kind in ("period", "dated period"):
        return _span(value)
    if column.kind == "instant":
        return (market_time(value), value.astimezone(UTC).replace(microsecond=0)) if value else (None, None)
    return (value,)


def _rows(table: Table) -> Iterator[list[Value]]:
    for row in table.rows:
        yield [cell for pair in zip(table.columns, row, strict=True) for cell in _cells(*pair)]


def _csv_cell(value: Value) -> object:
    if isinstance(value, str):
        return _FORMULA.sub(r"\1'", value)
    if isinstance(value, datetime):
        return f"{value:%Y-%m-%dT%H:%M:%SZ}"
    return f"{value:f}" if isinstance(value, Decimal) else value


def _csv(table: Table, about: str) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(heading.title for heading in _headings(table))
    writer.writerows(map(_csv_cell, row) for row in _rows(table))
    return text.getvalue().encode("utf-8-sig")  # without the mark, Excel guesses another encoding


def _excel(table: Table, about: str) -> bytes:
    name, preamble = table.title.partition(",")[0], [[line] for line in (about, table.note) if line]
    sheet = Worksheet(name, _headings(table), _rows(table), title=table.title, preamble=preamble)
    return write_workbook([sheet])


def _json(table: Table, about: str) -> bytes:
    columns = {"_".join(re.findall(r"\w+", each.title.lower())): each.title for each in _headings(table)}
    rows = [dict(zip(columns, row, strict=True)) for row in _rows(table)]
    document = {"title": table.title, "about": about, "note": table.note, "columns": columns, "rows": rows}
    return msgspec.json.Encoder(decimal_format="number").encode(document)


_FORMATS: dict[str, tuple[Callable[[Table, str], bytes], str]] = {
    "csv": (_csv, "text/csv; charset=utf-8"),
    "xlsx": (_excel, CONTENT_TYPE),
    "json": (_json, "application/json"),
}
