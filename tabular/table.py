"""Find the table with the wanted columns in a file, and read it."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from functools import lru_cache

from tabular import limits
from tabular.cells import Cell, RawRow, Sheet, quoted, text_of
from tabular.columns import Column, Table, parse_rows
from tabular.faults import Fault, InputError
from tabular.files import read_sheets

_LONGEST_HEADING = 200
_REMARK = re.compile(r"\([^()]*\)|\[[^\[\]]*\]")
_PUNCTUATION = re.compile(r"[\W_]+")


def read_table(data: bytes, columns: Sequence[Column]) -> Table:
    """The typed rows of an upload beside all of its faults. A file that cannot be read has no rows."""
    headings = _Headings(columns)
    try:
        sheets = read_sheets(data, header_score=headings.score)
    except InputError as error:
        return Table(faults=error.faults)
    return find_table(sheets, columns)


def find_table(sheets: Sequence[Sheet], columns: Sequence[Column]) -> Table:
    """As `read_table`, for sheets that are already read or were pasted."""
    try:
        found = _choose(sheets, _Headings(columns))
        _check_header(found, columns)
        return _read(found, columns)
    except InputError as error:
        return Table(faults=error.faults)


def heading_key(cell: Cell) -> str:
    """A heading without its letter case, spaces and punctuation."""
    return _keys(text_of(cell)[:_LONGEST_HEADING])[0]


@lru_cache(maxsize=1024)
def _keys(text: str) -> tuple[str, str]:
    """With and without what stands in brackets, such as a unit."""
    text = text.casefold()
    return _PUNCTUATION.sub("", text), _PUNCTUATION.sub("", _REMARK.sub("", text))


class _Headings:
    def __init__(self, columns: Sequence[Column]) -> None:
        self.columns = columns
        self._known = {
            heading_key(spelling): (column, rank)
            for column in columns
            for rank, spelling in ((0, column.name), *((2, alias) for alias in column.aliases))
        }

    def positions(self, cells: Sequence[Cell]) -> dict[Column, list[int]]:
        """Where each column is. Its own name goes before an alias, which may be an extra column."""
        ranked: dict[Column, dict[int, list[int]]] = {}
        for index, cell in enumerate(cells):
            if cell and isinstance(cell, str):
                for shortened, key in enumerate(_keys(cell[:_LONGEST_HEADING])):
                    if key in self._known:
                        column, rank = self._known[key]
                        ranked.setdefault(column, {}).setdefault(rank + shortened, []).append(index)
                        break
        return {column: by_rank[min(by_rank)] for column, by_rank in ranked.items()}

    def score(self, cells: Sequence[Cell]) -> int:
        return len(self.positions(cells))


@dataclass(frozen=True)
class _Found:
    sheet: Sheet
    header: RawRow
    positions: dict[Column, list[int]]
    body: list[RawRow]

    @property
    def required_count(self) -> int:
        return sum(column.required for column in self.positions)


def _search(sheet: Sheet, headings: _Headings) -> _Found:
    candidates = [headings.positions(row.cells) for row in sheet.rows[: limits.MAX_TITLE_ROWS]]
    at = max(range(len(candidates)), key=lambda i: sum(column.required for column in candidates[i]))
    header, positions = sheet.rows[at], candidates[at]
    indices = [found[0] for found in positions.values()]
    # A header may come again where tables were joined, and a row may hold only a note beside the table.
    body = [
        row
        for row in sheet.rows[at + 1 :]
        if row.cells != header.cells and any(row.cell(index) != "" for index in indices)
    ]
    return _Found(sheet, header, positions, body)


def _choose(sheets: Sequence[Sheet], headings: _Headings) -> _Found:
    def fit(found: _Found) -> tuple[int, bool, bool]:
        return found.required_count, not found.sheet.hidden, bool(found.body)

    candidates = [_search(sheet, headings) for sheet in sheets if sheet.rows]
    if not candidates:
        raise InputError("The file is empty.")
    best = max(candidates, key=fit)
    required = [column.name for column in headings.columns if column.required]
    if not best.positions or best.required_count < len(required) / 2:
        where = (
            f" in the first {limits.MAX_TITLE_ROWS} rows" if best.sheet.rows[limits.MAX_TITLE_ROWS :] else ""
        )
        raise InputError(f"No header row was found{where}. It needs the columns {', '.join(required)}.")
    rivals = [quoted(found.sheet.name) for found in candidates if fit(found) == fit(best)]
    if len(rivals) > 1 and best.body and best.required_count == len(required):
        raise InputError(
            f"The sheets {', '.join(rivals[:10])} each hold such a table. Hide or delete all but one."
        )
    return best


def _check_header(found: _Found, columns: Sequence[Column]) -> None:
    if faults := list(_header_faults(found, columns)):
        raise InputError(faults)
    if len(found.body) > limits.MAX_ROWS:
        raise limits.too_many_rows()


def _header_faults(found: _Found, columns: Sequence[Column]) -> Iterator[Fault]:
    number, cells = found.header
    taken = {index for indices in found.positions.values() for index in indices}
    unknown = {heading_key(cell): cell for index, cell in enumerate(cells[:1000]) if index not in taken}
    for column in columns:
        if column in found.positions:
            if len(found.positions[column]) > 1:
                yield Fault("the header has this column more than once", number, column.name)
        # A misspelt optional column must not pass as an extra one, or its values would be lost in silence.
        elif close := get_close_matches(heading_key(column.name), unknown, n=1, cutoff=0.85):
            cause = f"{quoted(unknown[close[0]])} looks like this column misspelt: correct or rename it"
            yield Fault(cause, number, column.name)
        elif column.required:
            yield Fault("the header lacks this column", number, column.name)


def _read(found: _Found, columns: Sequence[Column]) -> Table:
    width, separator = len(found.header.cells), found.sheet.separator
    spilled = {row.number for row in found.body if separator and any(row.cells[width:])}
    table = parse_rows(
        [row for row in found.body if row.number not in spilled],
        dict(sorted((indices[0], column) for column, indices in found.positions.items())),
        absent=[column for column in columns if column not in found.positions],
    )
    if spilled:
        cause = f"the row has more cells than the header: put quotes around a value that holds {separator!r}"
        table.faults.extend(Fault(cause, number) for number in spilled)
        table.faults.sort(key=lambda fault: fault.row or 0)
    for column, indices in found.positions.items():
        table.headings[column.name] = text_of(found.header.cells[indices[0]])
    return table
