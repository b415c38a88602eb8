"""A public table, described once. Pages show it, and `downloads` writes it as CSV, Excel and JSON."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from decimal import Decimal
from functools import lru_cache
from html import escape
from itertools import groupby
from typing import Any, Literal, TypeVar

from django.utils.safestring import SafeString, mark_safe

from marketportal.filters import money, mw
from marketportal.markets.clock import Period, market_date, market_time

T = TypeVar("T")

# A "period" is a span of the page's own day, and a "dated period" one of any day. Both hold a `Period`.
Kind = Literal["text", "number", "money", "day", "instant", "period", "dated period"]
Figures = Mapping[str, Sequence[Decimal | None]]  # column: value per period

_label = lru_cache(maxsize=4096)(str)
_SHOWN: dict[Kind, Callable[[Any], str]] = {
    "text": escape,
    "number": mw,
    "money": money,
    "day": str,
    "instant": market_time,
    "period": _label,
    "dated period": lambda period: f"{market_date(period.start)} {_label(period)}",
}


@dataclass(frozen=True)
class Column:
    title: str
    kind: Kind = "text"
    _: KW_ONLY
    on_page: bool = True  # False for what the page says once, and a download in each row
    wraps: bool = False

    @property
    def css(self) -> str:
        return "num" if self.kind in ("number", "money") else "wraps" if self.wraps else ""


@dataclass(frozen=True)
class Table:
    key: str  # its name in addresses
    title: str
    columns: Sequence[Column]
    rows: Sequence[Sequence[Any]]
    note: str = ""
    empty: str = "There is nothing to list."

    def body(self) -> SafeString:
        """The rows as HTML. A template takes ten times as long over a day of quarters of an hour."""
        shown = [
            (at, f'<td class="{column.css}">' if column.css else "<td>", _SHOWN[column.kind])
            for at, column in enumerate(self.columns)
            if column.on_page
        ]
        cells = (
            (f"{tag}{'–' if row[at] is None else write(row[at])}</td>" for at, tag, write in shown)
            for row in self.rows
        )
        return mark_safe("".join(f"<tr>{''.join(row)}</tr>" for row in cells))


PERIOD = Column("Period", "period")


def by_period(
    key: str, title: str, periods: Sequence[Period], figures: Figures, kind: Kind, note: str = ""
) -> Table:
    """A row for each period, and a column for each area or border."""
    rows = list(zip(periods, *figures.values(), strict=True)) if figures else []
    return Table(key, title, [PERIOD, *(Column(name, kind) for name in figures)], rows, note)


def runs(periods: Sequence[Period], values: Sequence[T]) -> Iterator[tuple[Period, T]]:
    """Each run of periods with one value, as one long period."""
    for value, run in groupby(periods, key=lambda period: values[period.index]):
        members = list(run)
        yield Period(members[0].index, members[0].start, members[-1].end), value
