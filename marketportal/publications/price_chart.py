from collections import defaultdict
from decimal import Decimal
from typing import Literal

from marketportal.charts import Trace
from marketportal.publications.results import TOTAL
from marketportal.publications.tables import Figures


def price_traces(prices: Figures, unit: str, kind: Literal["step", "line"] = "step") -> list[Trace]:
    """Areas with the same prices share a line in the first one's colour, as one would hide the others."""
    alike: dict[tuple[Decimal | None, ...], list[str]] = defaultdict(list)
    for area, row in prices.items():
        if any(price is not None for price in row):
            alike[tuple(row)].append(area)
    areas = list(prices)
    return [
        Trace(TOTAL if names == areas else ", ".join(names), row, unit, kind, colour=areas.index(names[0]))
        for row, names in alike.items()
    ]
