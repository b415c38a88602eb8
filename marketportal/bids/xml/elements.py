"""An element's children as values, with a fault for each that is unknown, repeated, missing or unreadable."""

import re
from collections.abc import Callable
from decimal import Decimal
from enum import StrEnum
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

from marketportal.iec.writing import ID_LENGTH
from tabular import Fault, InputError, quoted, trimmed

MAX_FAULTS = 1000

_DECIMAL = re.compile(r"[+-]?(\d{1,17}(\.\d{0,17})?|\.\d{1,17})", re.ASCII)


class Faults(list[Fault]):
    def add(self, cause: str, row: int | None, column: str) -> None:
        """Gives up on a document that is wrong throughout, whose answer would be larger than itself."""
        if len(self) >= MAX_FAULTS:
            raise InputError([*self, Fault(f"reading stopped after {MAX_FAULTS:,} faults")])
        self.append(Fault(cause, row, column))


class Child(NamedTuple):
    """`read` turns the element's text into a value, or raises ValueError. A dictionary reads its children."""

    read: "Callable[[str], Any] | dict[str, Child] | None"  # None: the element as it is
    required: bool = False
    repeats: bool = False


def read_children(
    element: Element, expected: dict[str, Child], faults: Faults, row: int | None
) -> dict[str, Any]:
    """The values by tag. An empty element counts as one that is left out."""
    values: dict[str, Any] = {}
    seen = set()
    for child in element:
        tag = child.tag.replace("_Measure_Unit.", "_Measurement_Unit.")  # as it is called before 7.4
        if tag not in expected:
            faults.add(f"{quoted(child.tag)} is not an element of {element.tag}", row, "")
            continue
        read, _, repeats = expected[tag]
        text = trimmed(child.text or "")
        if not (text or len(child) or repeats):
            continue
        if tag in seen and not repeats:
            faults.add("it is given twice", row, tag)
        seen.add(tag)
        try:
            if read is None:
                value: Any = child
            elif isinstance(read, dict):
                value = read_children(child, read, faults, row)
            else:
                value = read(text)
                if len(child):
                    raise ValueError("it holds other elements, where a value belongs")
        except InputError:
            raise
        except ValueError as error:
            faults.add(str(error), row, tag)
        else:
            if repeats:
                values.setdefault(tag, []).append(value)
            else:
                values[tag] = value
    for tag, child_rule in expected.items():
        if child_rule.required and tag not in seen:
            faults.add(f"{element.tag} needs this element", row, tag)
    return values


def identifier(text: str) -> str:
    if len(text) > ID_LENGTH:
        raise ValueError(f"it has {len(text)} characters, and may have at most {ID_LENGTH}")
    return text


def decimal(text: str) -> Decimal:
    if not _DECIMAL.fullmatch(text):
        raise ValueError(f"{quoted(text)} is not a number such as 1250.5, with a point and no separators")
    return Decimal(text)


def whole_number(digits: int) -> Callable[[str], int]:
    def read(text: str) -> int:
        if not (text.isascii() and text.isdecimal() and len(text) <= digits and int(text)):
            raise ValueError(f"{quoted(text)} is not a whole number from 1 to {'9' * digits}")
        return int(text)

    return read


def one_of(*codes: StrEnum) -> Callable[[str], StrEnum]:
    by_value = {code.value: code for code in codes}

    def read(text: str) -> StrEnum:
        if text.upper() not in by_value:
            raise ValueError(f"{quoted(text)} is not taken here; write {' or '.join(codes)}")
        return by_value[text.upper()]

    return read
