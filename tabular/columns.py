"""Give raw cells their types, column by column, so that a file's clear cells settle its ambiguous ones."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from enum import Enum, auto
from functools import partial
from itertools import chain
from typing import Any

from tabular.cells import Cell, RawRow, Unreadable, quoted, text_of
from tabular.faults import Fault
from tabular.numbers import decimal_mark, parse_decimal
from tabular.times import date_order, parse_clock, parse_date, parse_datetime

_YES = "yes y x 1 true t ja j wahr sant sann sand waar oui vrai kyllä tosi ano da pravda ✓ ✔"
_NO = "no n 0 false f - – nein nej nei nee falsch falskt falsk usann onwaar non faux ei epätosi ne nepravda"
_ANSWERS = dict.fromkeys(_YES.split(), True) | dict.fromkeys(_NO.split(), False)
_DASHES = str.maketrans("‐‑–—−", "-----")


class Kind(Enum):
    """What a column holds. An empty cell is "" in text and codes, False in yes/no, and None in the rest."""

    TEXT = auto()  # str
    CODE = auto()  # str in capitals, with plain hyphens
    DECIMAL = auto()  # Decimal
    DATE = auto()  # date
    DATETIME = auto()  # datetime, naive unless the cell names its offset
    CLOCK = auto()  # ClockTime
    YES_NO = auto()  # bool


_EMPTY: dict[Kind, object] = {Kind.TEXT: "", Kind.CODE: "", Kind.YES_NO: False}


@dataclass(frozen=True, slots=True)
class Column:
    """A heading matches the name or an alias whatever its letter case, spaces and punctuation."""

    name: str
    kind: Kind = Kind.TEXT
    _: KW_ONLY
    aliases: tuple[str, ...] = ()
    required: bool = True  # the file must have the column, and each row a value in it
    may_be_empty: bool = False  # lets the cells of a required column be empty
    thousands: bool = True  # False where no value reaches 1000, so that 10.892 is not ambiguous


@dataclass(frozen=True, slots=True)
class Row:
    number: int
    values: dict[str, Any]

    def __getitem__(self, name: str) -> Any:
        return self.values[name]


@dataclass(frozen=True, slots=True)
class Table:
    """`rows` have no fault. `faulty_rows` hold only those of their cells that could be read."""

    rows: list[Row] = field(default_factory=list)
    faults: list[Fault] = field(default_factory=list)
    faulty_rows: list[Row] = field(default_factory=list)
    headings: dict[str, str] = field(default_factory=dict)  # as the file spells those that it has


def _parse_yes_no(cell: Cell) -> bool:
    if (answer := _ANSWERS.get(text_of(cell).lower())) is None:
        raise ValueError(f"{quoted(cell)} is neither yes nor no")
    return answer


def _parse_code(cell: Cell) -> str:
    return " ".join(text_of(cell).split()).translate(_DASHES).upper()


def _typed(cell: Cell, column: Column, parse: Callable[[Cell], object]) -> object:
    if cell == "":
        needed = column.required and not column.may_be_empty
        return Unreadable("a value is required") if needed else _EMPTY.get(column.kind)
    try:
        return cell if isinstance(cell, Unreadable) else parse(cell)
    except ValueError as error:
        return Unreadable(str(error))


def _meanings(columns: Sequence[Column], cells: Sequence[Iterable[Cell]]) -> list[dict[Cell, object]]:
    """For each column, what each of its distinct cells means."""
    distinct = [set(column_cells) for column_cells in cells]

    def of_kind(*kinds: Kind) -> Iterable[Cell]:
        return chain.from_iterable(d for c, d in zip(columns, distinct, strict=True) if c.kind in kinds)

    mark, order = decimal_mark(of_kind(Kind.DECIMAL)), date_order(of_kind(Kind.DATE, Kind.DATETIME))
    meanings = []
    for column, column_cells in zip(columns, distinct, strict=True):
        parsers: dict[Kind, Callable[[Cell], object]] = {
            Kind.TEXT: text_of,
            Kind.CODE: _parse_code,
            Kind.DECIMAL: partial(parse_decimal, mark=mark, thousands=column.thousands),
            Kind.DATE: partial(parse_date, order=order),
            Kind.DATETIME: partial(parse_datetime, order=order),
            Kind.CLOCK: parse_clock,
            Kind.YES_NO: _parse_yes_no,
        }
        meanings.append({cell: _typed(cell, column, parsers[column.kind]) for cell in column_cells})
    return meanings


def parse_cells(cells: Sequence[Cell], kind: Kind) -> list[Any]:
    """The value of each cell, or an `Unreadable` with the cause. The cells settle each other's spelling."""
    [meaning] = _meanings([Column("", kind, required=False)], [cells])
    return [meaning[cell] for cell in cells]


def parse_rows(
    rows: Sequence[RawRow], columns: Mapping[int, Column], *, absent: Iterable[Column] = ()
) -> Table:
    """Type the columns at these positions, counted from 0. The `absent` ones are empty in every row."""
    names = [column.name for column in columns.values()]
    width = max(columns, default=0) + 1
    padded = [cells if len(cells) >= width else (*cells, *[""] * (width - len(cells))) for _, cells in rows]
    cells = [[row[index] for row in padded] for index in columns]
    meanings = _meanings(list(columns.values()), cells)
    typed = [map(meaning.__getitem__, column) for meaning, column in zip(meanings, cells, strict=True)]
    suspects = [
        name
        for name, meaning in zip(names, meanings, strict=True)
        if any(isinstance(value, Unreadable) for value in meaning.values())
    ]
    empties = {column.name: _EMPTY.get(column.kind) for column in absent}
    table = Table()
    for (number, _), *row_values in zip(rows, *typed, strict=True):
        values: dict[str, Any] = dict(zip(names, row_values, strict=True), **empties)
        bad = [name for name in suspects if isinstance(values[name], Unreadable)]
        for name in bad:
            table.faults.append(Fault(values.pop(name).cause, number, name))
        (table.faulty_rows if bad else table.rows).append(Row(number, values))
    return table
