"""Numbers, with a decimal point or a decimal comma, and with or without thousands separators."""

import re
from collections.abc import Iterable
from decimal import Decimal

from tabular.cells import Cell, quoted, text_of

_LONGEST = 40
_TOO_LARGE = Decimal(10) ** 15
_SAME_SIGN = str.maketrans("−–’", "--'")
_GROUPS = {".": ", '", ",": ". '"}
_NUMBER = {
    mark: re.compile(
        rf"[+-]?(?=[{mark}]?[0-9])(?:[0-9]*|[1-9][0-9]{{0,2}}([{groups}])[0-9]{{3}}(?:\1[0-9]{{3}})*)"
        rf"(?:[{mark}][0-9]*)?(?:[eE][+-]?[0-9]{{1,2}})?"
    )
    for mark, groups in _GROUPS.items()
}
_UNIT = re.compile(r"[€$£%]|[0-9] ?(?:eur|sek|kr|mw|h)\b|^(?:eur|sek|kr)", re.IGNORECASE)
_PLAIN = {mark: str.maketrans(mark, ".", groups) for mark, groups in _GROUPS.items()}


def _readings(text: str) -> dict[str, Decimal]:
    """The number under each decimal mark that can read it."""
    if len(text) > _LONGEST:
        return {}
    text = text.translate(_SAME_SIGN)
    return {mark: Decimal(text.translate(_PLAIN[mark])) for mark in _GROUPS if _NUMBER[mark].fullmatch(text)}


def decimal_mark(cells: Iterable[Cell]) -> str | None:
    """The mark that the cells which can be read only one way agree on."""
    texts = (cell for cell in cells if isinstance(cell, str) and ("," in cell or "." in cell))
    marks = {next(iter(readings)) for text in texts if len(readings := _readings(text)) == 1}
    return marks.pop() if len(marks) == 1 else None


def parse_decimal(cell: Cell, *, mark: str | None, thousands: bool = True) -> Decimal:
    readings = _readings(text_of(cell))
    if not readings:
        hint = ": leave out the unit" if _UNIT.search(text_of(cell)[:_LONGEST]) else ""
        raise ValueError(f"{quoted(cell)} is not a number{hint}")
    low, high = min(readings.values(), key=abs), max(readings.values(), key=abs)
    if isinstance(cell, float):
        number = readings["."]
    elif low == high or not thousands:
        number = low
    elif mark:
        number = readings[mark]
    else:
        raise ValueError(
            f"{quoted(cell)} can mean {low.normalize():f} or {high:f}, and the rest of the file does not "
            "settle which: write it without a thousands separator, and not with three decimals"
        )
    if abs(number) >= _TOO_LARGE:
        raise ValueError(f"{quoted(cell)} is too large")
    return number if number else abs(number)  # no negative zero
