"""What is wrong with some input, and where."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NoReturn


@dataclass(frozen=True, slots=True)
class Fault:
    """One thing to mend. `row` is the row number that a spreadsheet shows."""

    cause: str
    row: int | None = None
    column: str = ""

    def __str__(self) -> str:
        row = "" if self.row is None else f"row {self.row}"
        column = self.column and f"column {self.column}"
        place = ", ".join(filter(None, (row, column)))
        return f"{place[0].upper()}{place[1:]}: {self.cause}" if place else self.cause


class InputError(ValueError):
    """Input or a request that is refused, with every fault that was found in it."""

    def __init__(self, faults: Iterable[Fault] | Fault | str) -> None:
        if isinstance(faults, str):
            faults = Fault(faults)
        self.faults: list[Fault] = [faults] if isinstance(faults, Fault) else list(faults)
        super().__init__(self.faults)

    def __str__(self) -> str:
        return "\n".join(map(str, self.faults))


def refuse(cause: str, column: str = "") -> NoReturn:
    raise InputError(Fault(cause, column=column))
