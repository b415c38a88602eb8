"""A study's outcome as charts and tables, and how these become a page and a workbook."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import Literal, NamedTuple

from marketportal.charts import Chart, Trace
from marketportal.filters import money, mw
from marketportal.markets.clock import Period
from tabular.writing import MONEY, Bars, Heading, Worksheet, write_workbook

ROWS_ON_A_PAGE = 100

Value = str | int | Decimal | date | None
Form = Literal["text", "money", "mw", "whole"]

_NUMBER_FORMATS: dict[Form, str] = {"text": "", "money": MONEY, "mw": "#,##0.0##", "whole": "#,##0"}
_NOTES_WIDTH = 100


class Column(NamedTuple):
    title: str
    form: Form = "text"


@dataclass(frozen=True)
class Table:
    title: str  # also names its sheet, so at most 31 characters
    columns: Sequence[Column]
    rows: Sequence[Sequence[Value]]
    note: str = ""
    bars: Sequence[Bars] = ()  # charts in the workbook


@dataclass(frozen=True)
class Section:
    title: str
    charts: Sequence[Chart] = ()
    tables: Sequence[Table] = ()


@dataclass(frozen=True, kw_only=True)
class Report:
    headline: list[str]  # the answer, in a few sentences
    notes: list[str]  # what is held fixed, and how the figures are meant
    overview: Section
    details: list[Section] = field(default_factory=list)  # the page shows one at a time
    appendix: list[Table] = field(default_factory=list)  # in the workbook only, after the overview's tables


@dataclass(frozen=True)
class ShownTable:
    title: str
    note: str
    columns: list[tuple[str, bool]]  # the title, and whether it holds figures
    rows: list[list[tuple[str, bool]]]
    rows_in_all: int


@dataclass(frozen=True)
class ShownSection:
    """What is stored for the page, which so takes no longer for a month than for a day."""

    charts: list[Chart]
    tables: list[ShownTable]
    headline: list[str]
    notes: list[str]


def period_chart(title: str, periods: Sequence[tuple[date, Period]], traces: Sequence[Trace]) -> Chart:
    """A step for each period. The axis leaves the day out where there is only one."""
    one_day = periods[0][0] == periods[-1][0]
    labels = [f"{'' if one_day else f'{day:%m-%d} '}{period.start_clock}" for day, period in periods]
    return Chart(title, labels, traces, last_end="24:00")


def shown(section: Section, *, headline: Iterable[str] = (), notes: Iterable[str] = ()) -> ShownSection:
    return ShownSection(list(section.charts), list(map(_shown, section.tables)), list(headline), list(notes))


def _shown(table: Table) -> ShownTable:
    rows = [
        [(_text(value, form), form != "text") for value, (_, form) in zip(row, table.columns, strict=True)]
        for row in table.rows[:ROWS_ON_A_PAGE]
    ]
    columns = [(title, form != "text") for title, form in table.columns]
    return ShownTable(table.title, table.note, columns, rows, len(table.rows))


def _text(value: Value, form: Form) -> str:
    if not isinstance(value, Decimal | int):
        return "–" if value is None else str(value)
    if form == "whole":
        return f"{value:,}"
    return money(Decimal(value)) if form == "money" else mw(Decimal(value))


def workbook_of(report: Report, *, title: str, facts: Sequence[str]) -> bytes:
    lines = [[line] for line in (*facts, "", *report.headline, "", *report.notes)]
    about = Worksheet("About", [Heading(title, width=_NOTES_WIDTH)], lines)
    return write_workbook([about, *map(_worksheet, (*report.overview.tables, *report.appendix))])


def _worksheet(table: Table) -> Worksheet:
    return Worksheet(
        table.title,
        [Heading(title, _NUMBER_FORMATS[form]) for title, form in table.columns],
        table.rows,
        title=table.title,
        preamble=[[table.note]] if table.note else [],
        plots=table.bars if table.rows else (),
    )
