"""CSV files, and text pasted from a spreadsheet."""

import csv
import io
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import chain, islice

from tabular import limits
from tabular.cells import Cell, RawRow, Sheet, Unreadable, trimmed
from tabular.faults import Fault, InputError

HeaderScore = Callable[[Sequence[Cell]], int]

_SEPARATORS = "\t;,|"  # the first of those that fit equally well is taken
_DECLARED = re.compile(r'"?sep=([\t;,|])"?[\t;,]*(?:\r\n?|\n)', re.IGNORECASE)
_LAST_SHEET_ROW = 1_048_576
_SAMPLE_CHARS = 64_000
_END = "\0"  # a line that no accepted text holds: a quotation mark left open swallows it
_ERROR = re.compile(
    r"#(N/A|NV|NB|I/T|SAKNAS!|PUUTTUU!|(NAME|NAVN|NAMN|NOM|NAAM|NIMI)\?|[A-ZÄÆÉÖ_]{3,12}(/0)?!|#{2,})|Err:5\d\d"
)


def read_pasted(text: str) -> Sheet:
    """Cells copied from a spreadsheet: tabs between them, and quotes around one with a line break."""
    limits.check_size(text)
    return _sheet(text, "\t")


def read_csv(text: str, header_score: HeaderScore) -> Sheet:
    if declared := _DECLARED.match(text):
        return _sheet(text[declared.end() :], declared[1])  # Excel does not show that line as a row
    sample = text[:_SAMPLE_CHARS]
    return _sheet(text, max(_SEPARATORS, key=lambda separator: _fit(sample, separator, header_score)))


def _records(text: str, separator: str) -> Iterator[list[str]]:
    lines = chain(io.StringIO(text, newline=""), [_END])
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _fit(sample: str, separator: str, header_score: HeaderScore) -> tuple[int, int]:
    """How well a separator brings out the header, and then how many rows it splits."""
    rows: list[list[str]] = []
    with suppress(csv.Error):
        rows.extend(islice(filter(any, _records(sample, separator)), limits.MAX_TITLE_ROWS))
    return max(map(header_score, rows), default=0), sum(len(row) > 1 for row in rows)


def _sheet(text: str, separator: str) -> Sheet:
    text = text.rstrip("\0\x1a")  # padding, and the end-of-file mark of old programs
    if _END in text:
        raise InputError("The file is not a table that can be read. Save it as .xlsx, .xls, .ods or CSV.")
    if text.count(separator) > limits.MAX_CELLS:
        raise limits.too_many_cells()
    rows = list(_rows(text, separator))
    if len(rows) > 2 and not text.endswith(("\n", "\r")) and separator != "\t":
        widths = {len(row.cells) for row in rows[-6:-1]}
        if len(widths) == 1 and 1 < len(rows[-1].cells) < widths.pop():
            cause = "the file ends in the middle of this row: it seems to be cut off"
            raise InputError(Fault(cause, rows[-1].number))
    return Sheet("", rows, separator=separator)


class _Cells(dict[str, Cell]):
    """Most cells repeat an earlier one, and then share its memory and its cleaning."""

    def __missing__(self, raw: str) -> Cell:
        text = trimmed(raw)
        cell = self[raw] = Unreadable.error(text[:20]) if _ERROR.fullmatch(text) else text
        return cell


def _rows(text: str, separator: str) -> Iterator[RawRow]:
    cell_of = _Cells().__getitem__
    number = filled = 0
    try:
        for number, record in enumerate(_records(text, separator), 1):
            if record == [_END]:
                return
            if any(cells := tuple(map(cell_of, record))):
                filled += 1
                yield RawRow(number, cells)
            if filled > limits.MAX_ROWS + limits.MAX_TITLE_ROWS or number > _LAST_SHEET_ROW:
                raise limits.too_many_rows()
    except csv.Error:
        cause = "a cell is far too long, or a quotation mark is never closed"
        raise InputError(Fault(cause, number + 1)) from None
    raise InputError(Fault("a quotation mark is opened here and never closed", number))
