"""The process that reads one workbook: its bytes in, its sheets or an InputError out, pickled."""

import gc
import io
import pickle
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from datetime import timedelta
from typing import Any

from python_calamine import CalamineError, CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

from tabular import _marking, limits
from tabular.cells import Cell, Unreadable, trimmed
from tabular.faults import InputError
from tabular.files import DAMAGED, PROTECTED

_Rows = list[tuple[int, tuple[Cell, ...]]]
_Sheet = tuple[str, bool, _Rows]
_Merge = tuple[int, int, int]  # first row, last row and column, counted from 0


class _Texts(dict[str, Cell]):
    def __missing__(self, raw: str) -> Cell:
        cell = self[raw] = _marking.unreadable(raw) if raw.startswith(_marking.MARK) else trimmed(raw)
        return cell


def _rows(grid: list[list[Any]], merges: Iterable[_Merge], *, top: int = 0, left: int = 0) -> _Rows:
    """`grid` starts `top` rows and `left` columns into its sheet."""
    for first, last, column in merges:  # a cell merged downward holds for each of its rows
        if 0 <= first - top < len(grid) and 0 <= column - left < len(grid[0]):
            for below in grid[first - top + 1 : last - top + 1]:
                below[column - left] = grid[first - top][column - left]
    texts, margin = _Texts(), ("",) * left
    rows: _Rows = []
    for number, raw in enumerate(grid, top + 1):
        cells = [texts[c] if type(c) is str else c if type(c) is float else _other(c) for c in raw]
        if cells.count("") < len(cells):
            rows.append((number, (*margin, *cells)))
        if len(rows) > limits.MAX_ROWS + limits.MAX_TITLE_ROWS:
            raise limits.too_many_rows()
    return rows


def _other(value: Cell | int) -> Cell:
    if isinstance(value, bool):
        return str(value).upper()
    return float(value) if isinstance(value, int) else value


def _ods_merges(spans: bytes, sheet_index: int) -> Iterator[_Merge]:
    sheet = CalamineWorkbook.from_filelike(io.BytesIO(spans)).get_sheet_by_index(sheet_index)
    top, left = sheet.start or (0, 0)
    for row, cells in enumerate(sheet.to_python(), top):
        for column, cell in enumerate(cells, left):
            if isinstance(cell, str) and cell.startswith(_marking.MARK):
                yield row, row + int(cell[1:]) - 1, column


def _calamine_sheets(data: bytes, *, ods_spans: bytes | None = None) -> Iterator[_Sheet]:
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
    for index, about in enumerate(workbook.sheets_metadata):
        if about.typ != SheetTypeEnum.WorkSheet:
            continue
        sheet = workbook.get_sheet_by_index(index)
        top, left = sheet.start or (0, 0)
        if sheet.height * (left + sheet.width) > limits.MAX_CELLS:
            raise limits.too_many_cells()
        merges = [(start[0], end[0], start[1]) for start, end in sheet.merged_cell_ranges or ()]
        if ods_spans:
            merges = list(_ods_merges(ods_spans, index))
        rows = _rows(sheet.to_python(), merges, top=top, left=left)
        yield about.name, about.visible != SheetVisibleEnum.Visible, rows


def _xls_sheets(data: bytes) -> Iterator[_Sheet]:
    """By xlrd, since calamine does not tell an error cell from an empty one."""
    import xlrd  # only this format should wait for the import

    def value(kind: int, raw: Any) -> Cell | bool:
        if kind == xlrd.XL_CELL_ERROR:
            return Unreadable.error(xlrd.error_text_from_code.get(raw, ""))
        if kind == xlrd.XL_CELL_DATE:
            with suppress(OverflowError, ValueError):
                return timedelta(days=raw) if raw < 2 else xlrd.xldate_as_datetime(raw, workbook.datemode)
        return bool(raw) if kind == xlrd.XL_CELL_BOOLEAN else raw

    try:
        workbook = xlrd.open_workbook(file_contents=data, logfile=io.StringIO(), formatting_info=True)
    except xlrd.biffh.XLRDError as error:
        raise InputError(PROTECTED if "encrypted" in str(error) else DAMAGED) from None
    for sheet in workbook.sheets():
        if sheet.nrows * sheet.ncols > limits.MAX_CELLS:
            raise limits.too_many_cells()
        grid = [list(map(value, sheet.row_types(row), sheet.row_values(row))) for row in range(sheet.nrows)]
        merges = [(first, end - 1, column) for first, end, column, _ in sheet.merged_cells]
        yield sheet.name, bool(sheet.visibility), _rows(grid, merges)


def _read(file_format: str, data: bytes) -> Sequence[_Sheet] | tuple[int, _Rows] | InputError:
    """Of a crowded sheet only its count of rows and its top, unless the format is `crowded-xlsx`."""
    try:
        if file_format == "xls":
            return list(_xls_sheets(data))
        if file_format == "ods":
            return list(_calamine_sheets(_marking.marked_ods(data), ods_spans=_marking.ods_with_spans(data)))
        try:
            return list(
                _calamine_sheets(_marking.marked_xlsx(data, crowded_too=file_format == "crowded-xlsx"))
            )
        except _marking.Crowded as crowded:
            return crowded.rows, [row for *_, rows in _calamine_sheets(crowded.top) for row in rows]
    except InputError as error:
        return error
    except PasswordError:
        return InputError(PROTECTED)
    except MemoryError:
        return limits.too_many_cells()
    except BaseException as error:  # a panic in calamine is not an Exception
        if any(words in str(error).lower() for words in ("limit", "capacity overflow")):
            return limits.too_many_cells()
        if file_format == "ods" and isinstance(error, CalamineError):  # it gives one error for both causes
            return InputError(f"The file is damaged, or spans more than {limits.MAX_CELLS:,} cells.")
        return InputError(DAMAGED)


def _main(file_format: str, memory_bytes: str) -> None:
    with suppress(ImportError, ValueError, OSError):  # not every system can limit a process
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (int(memory_bytes), int(memory_bytes)))
    gc.disable()  # nothing here makes cycles, and looking for them among a million cells is slow
    answer = _read(file_format, sys.stdin.buffer.read())
    try:
        sys.stdout.buffer.write(pickle.dumps(answer))
    except MemoryError:
        sys.stdout.buffer.write(pickle.dumps(limits.too_many_cells()))


if __name__ == "__main__":
    _main(*sys.argv[1:])
