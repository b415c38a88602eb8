"""Tables as people save them: .xlsx, .xls, .ods, CSV and text pasted from a spreadsheet.

`read_table` is all that a file with fixed columns needs. Where the headings vary, take the raw
rows from `read_sheets` or `read_pasted`, and type them with `parse_rows` or `parse_cells`.
"""

from tabular.cells import Cell, RawRow, Sheet, Unreadable, quoted, text_of, trimmed
from tabular.columns import Column, Kind, Row, Table, parse_cells, parse_rows
from tabular.delimited import read_pasted
from tabular.faults import Fault, InputError, refuse
from tabular.files import read_file, read_sheets, unzipped
from tabular.table import find_table, heading_key, read_table
from tabular.times import ClockTime

__all__ = [
    "Cell",
    "ClockTime",
    "Column",
    "Fault",
    "InputError",
    "Kind",
    "RawRow",
    "Row",
    "Sheet",
    "Table",
    "Unreadable",
    "find_table",
    "heading_key",
    "parse_cells",
    "parse_rows",
    "quoted",
    "read_file",
    "read_pasted",
    "read_sheets",
    "read_table",
    "refuse",
    "text_of",
    "trimmed",
    "unzipped",
]
