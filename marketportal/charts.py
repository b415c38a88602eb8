"""Charts on pages. A view builds a `Chart`, and its template includes `chart.html` with it as `chart`."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from decimal import Decimal
from typing import Literal


@dataclass(frozen=True)
class Trace:
    """One value for each label of the chart. None leaves a gap."""

    name: str
    values: Sequence[Decimal | float | None]
    unit: str
    kind: Literal["step", "line", "bar"] = "step"  # a step holds for its whole period


@dataclass(frozen=True)
class Chart:
    """The first unit of the traces gets the left axis, and a second one the right.

    A screen reader gets only the title, so a page offers the figures as a table or a download too.
    """

    title: str
    labels: Sequence[str]
    traces: Sequence[Trace]
    x_title: str = ""
    stacked: bool = False  # bars stand on each other

    def as_json(self) -> str:
        return json.dumps(asdict(self), default=float, separators=(",", ":"))
