"""Charts on pages. A view builds a `Chart`, and its template includes `chart.html` with it as `chart`."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Literal

import msgspec


@dataclass(frozen=True)
class Trace:
    """One value for each label of the chart. None leaves a gap."""

    name: str
    values: Sequence[Decimal | float | None]
    unit: str
    kind: Literal["step", "line", "bar"] = "step"  # a step holds for its whole period
    colour: int | None = None  # its place in the palette; by default its place among the traces


class _Drawn:
    def as_json(self) -> str:
        return msgspec.json.Encoder(decimal_format="number", enc_hook=float).encode(self).decode()


@dataclass(frozen=True)
class Chart(_Drawn):
    """The first unit of the traces gets the left axis, and a second one the right.

    A screen reader gets only the title, so a page offers the figures as a table or a download too.
    """

    title: str
    labels: Sequence[str]
    traces: Sequence[Trace]
    x_title: str = ""
    stacked: bool = False  # bars stand on each other
    last_end: str = ""  # with it, each label is the start of a step, and the last step ends here
    every_label: bool = False  # for names, which cannot be told from their neighbours as times can


@dataclass(frozen=True)
class Rung:
    group: str
    mw: Decimal
    price: Decimal


@dataclass(frozen=True)
class Ladder(_Drawn):
    """A merit order: bars side by side, each as wide as its MW and in the colour of its group."""

    title: str
    groups: Sequence[str]
    rungs: Sequence[Rung]
    unit: str
    x_title: str
