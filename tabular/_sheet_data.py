"""A sheet's cells as SpreadsheetML (ECMA-376, Part 1, 18.3.1.80).

XlsxWriter makes the rest of a workbook. Its own way with cells is several times slower, and a month's
invoices have millions.
"""

import io
import re
import shutil
import zipfile
from collections.abc import Iterable, Sequence
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from functools import lru_cache
from tempfile import SpooledTemporaryFile
from typing import IO
from xml.sax.saxutils import escape

from xlsxwriter.utility import xl_col_to_name

Value = str | bool | int | float | Decimal | datetime | date | time | timedelta | None

NUMBERS = (Decimal, int, float)

_CELL_CHARS = 32_767
_IN_MEMORY_BYTES = 2**22
_DAY, _DAY_ZERO = timedelta(1), datetime(1899, 12, 30)  # noqa: DTZ001
_SURROGATE = re.compile("[\ud800-\udfff]")
# What XML cannot hold is written as _x0001_, so text that looks like that has its underscore escaped too.
_ESCAPED = re.compile("[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4})")
_SHEET = re.compile(r"xl/worksheets/sheet([0-9]+)\.xml")
_FRAME = re.compile(rb'(.*<dimension ref=")[^"]*(".*)<sheetData(?:/>|>.*</sheetData>)(.*)', re.DOTALL)


class SheetData:
    """Rows, added from the top down. A large sheet waits in a temporary file."""

    def __init__(self) -> None:
        self.rows = 0
        self._letters: list[str] = []
        self._xml = SpooledTemporaryFile(_IN_MEMORY_BYTES)  # noqa: SIM115

    def add(self, values: Sequence[Value], styles: Iterable[int | None], *, points: int = 0) -> None:
        """A style is an index of the workbook's formats, or None to leave the cell out."""
        self.rows += 1
        row = str(self.rows)
        if len(values) > len(self._letters):
            self._letters = [xl_col_to_name(column) for column in range(len(values))]
        cells = [
            f'<c r="{letter}{row}" s="{style}"{_content(value)}'
            for letter, value, style in zip(self._letters, values, styles, strict=False)
            if style is not None
        ]
        height = f' ht="{points}" customHeight="1"' if points else ""
        self._xml.write(f'<row r="{row}"{height}>{"".join(cells)}</row>'.encode())

    def copy_to(self, target: IO[bytes], frame: bytes) -> None:
        parts = _FRAME.fullmatch(frame)
        if parts is None:
            raise RuntimeError("XlsxWriter has written a sheet of an unknown form")
        extent = f"A1:{(self._letters or ['A'])[-1]}{self.rows or 1}"
        target.write(parts[1] + extent.encode() + parts[2] + b"<sheetData>")
        with self._xml:
            self._xml.seek(0)
            shutil.copyfileobj(self._xml, target)
        target.write(b"</sheetData>" + parts[3])


def fill_in(workbook: io.BytesIO, sheets: Sequence[SheetData]) -> bytes:
    """The workbook with these cells in its sheets. No part of it carries the time of writing."""
    output = io.BytesIO()
    with (
        zipfile.ZipFile(workbook) as empty,
        zipfile.ZipFile(output, "w", zipfile.ZIP_DEFLATED, compresslevel=3) as filled,
    ):
        for name in empty.namelist():
            with filled.open(name, "w") as part:
                if sheet := _SHEET.fullmatch(name):
                    sheets[int(sheet[1]) - 1].copy_to(part, empty.read(name))
                else:
                    part.write(empty.read(name))
    return output.getvalue()


def _content(value: Value) -> str:
    """The rest of a cell's element. Nothing is ever a formula."""
    if isinstance(value, str):
        return _text(value[:_CELL_CHARS])
    if isinstance(value, bool):
        return _text("yes" if value else "no")
    if value is None:
        return "/>"
    number = str(value if isinstance(value, NUMBERS) else _days(value))
    if not number[-1].isdigit():
        raise ValueError(f"{number} is not a number that a cell can hold")
    return f"><v>{number}</v></c>"


@lru_cache(maxsize=512)
def _text(text: str) -> str:
    storable = _ESCAPED.sub(lambda found: f"_x{ord(found[0]):04X}_", _SURROGATE.sub("\ufffd", text))
    return f' t="inlineStr"><is><t xml:space="preserve">{escape(storable)}</t></is></c>'


def _days(value: date | time | timedelta) -> float:
    if isinstance(value, timedelta):
        return value / _DAY
    if isinstance(value, time):
        value = datetime.combine(_DAY_ZERO, value)
    if isinstance(value, datetime):
        return (value.replace(tzinfo=None) - _DAY_ZERO) / _DAY
    return value.toordinal() - _DAY_ZERO.toordinal()
