"""A sheet's cells before they have a type."""

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from typing import NamedTuple

_PLAIN = str.maketrans("\xa0\u2007\u2009\u202f", "    ", "\xad\u200b\u200e\u200f\u2060\ufeff")


@dataclass(frozen=True, slots=True)
class Unreadable:
    """A cell that holds no usable value, and why."""

    cause: str

    @classmethod
    def error(cls, shown: str) -> "Unreadable":
        return cls(f"the cell shows the error {shown}".strip())


# An empty cell is "". TRUE and FALSE are text, since Python takes True and 1.0 for the same key.
Cell = str | float | datetime | date | time | timedelta | Unreadable


class RawRow(NamedTuple):
    """Text in `cells` is trimmed. Rows of one sheet may differ in length."""

    number: int
    cells: Sequence[Cell]

    def cell(self, index: int) -> Cell:
        return self.cells[index] if index < len(self.cells) else ""


@dataclass(frozen=True, slots=True)
class Sheet:
    """The rows that are not empty, each with the number that a spreadsheet shows."""

    name: str
    rows: list[RawRow]
    hidden: bool = False
    separator: str = ""  # of a CSV file


def trimmed(text: str) -> str:
    """Without stray spaces and invisible marks, and with spaces and accented letters spelled one way."""
    if text.isascii():
        return text.strip()
    return unicodedata.normalize("NFC", text.translate(_PLAIN).strip())


def text_of(cell: Cell) -> str:
    """A cell as its user sees it. Excel keeps 15 digits, and what lies beyond them is binary noise."""
    if isinstance(cell, float):
        return f"{cell:.15g}"
    return "" if isinstance(cell, Unreadable) else str(cell)


def quoted(cell: Cell) -> str:
    """A cell for a message: short, and on one line."""
    text = text_of(cell)
    shown = "".join(char if char.isprintable() else " " for char in text[:40])
    return f"“{shown}{'…' * (len(text) > 40)}”"
