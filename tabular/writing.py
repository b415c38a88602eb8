"""Write .xlsx workbooks: real numbers and dates, text as text, and the same bytes for the same input."""

import io
import re
import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass
from datetime import UTC, date, datetime, time, timedelta
from functools import lru_cache
from itertools import zip_longest
from typing import Any

import xlsxwriter

from tabular._sheet_data import NUMBERS, SheetData, fill_in
from tabular._sheet_data import Value as Value

CONTENT_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"

TEXT = "@"
MONEY = "#,##0.00"
DATE = "yyyy-mm-dd"
DATETIME = "yyyy-mm-dd hh:mm"
CLOCK = "[hh]:mm"

_FORMAT_OF_TYPE = {datetime: DATETIME, date: DATE, time: "hh:mm", timedelta: CLOCK}
_CREATED = datetime(2000, 1, 1, tzinfo=UTC)  # a real time would make each copy differ
_SHEET_ROWS = 1_048_576
_NAME_CHARS = 31
_WIDEST = 60
_LINE_POINTS = 15
_MOST_LINES = 25  # a row is at most 409 points high
_FITTED_ROWS = 2000
_PLOT_ROWS = 17
_NOT_IN_NAMES = re.compile(r"[\[\]:*?/\\\x00-\x1f]")


@dataclass(frozen=True, slots=True)
class Heading:
    """A column. Its format also holds for what a user types below the last row."""

    title: str
    number_format: str = ""  # dates and times have one by default
    _: KW_ONLY
    width: int | None = None  # in characters; fitted by default. Longer text wraps.
    min_width: int = 0  # room for what a user will type
    choices: Sequence[str] = ()  # offered in a drop-down list


@dataclass(frozen=True, slots=True, kw_only=True)
class Plot:
    """A chart beside a table: bars on the left axis, and a line on the right. Places count from 0."""

    title: str
    rows: range
    labels_column: int
    bars_column: int
    line_column: int


@dataclass(frozen=True, slots=True, kw_only=True)
class Bars:
    """A chart beside a table, with the bars of several columns side by side on one axis."""

    title: str
    rows: range
    labels_column: int
    columns: Sequence[int]


@dataclass(frozen=True, slots=True)
class Worksheet:
    """One table. A datetime is written as its clock shows it, so convert it to the wanted zone first."""

    name: str
    headings: Sequence[Heading | str]
    rows: Iterable[Sequence[Value]]
    _: KW_ONLY
    title: str = ""
    preamble: Sequence[Sequence[Value]] = ()  # between the title and the header, such as an invoice's parties
    totals: Sequence[Sequence[Value]] = ()  # below the rows, in bold
    plots: Sequence[Plot | Bars] = ()


@dataclass(frozen=True, slots=True)
class Box:
    """A cell of a page. Its role is one or more of `_Styles.ROLES`. Long text wraps."""

    value: Value
    role: str = "plain"
    number_format: str = ""
    span: int = 1  # columns


@dataclass(frozen=True, slots=True)
class Page:
    """A sheet that is laid out like a letter, and prints on one upright A4 page."""

    name: str
    widths: Sequence[int]  # in characters
    rows: Iterable[Sequence[Box]]


def write_workbook(sheets: Iterable[Worksheet | Page]) -> bytes:
    """Rows are taken one at a time and not kept, so they may come from a generator of any length."""
    frame, cells = io.BytesIO(), []
    with xlsxwriter.Workbook(frame, {"in_memory": True}) as workbook:
        workbook.set_properties({"created": _CREATED})
        styles = _Styles(workbook)
        for sheet in sheets:
            name = _sheet_name(sheet.name, taken={other.name.lower() for other in workbook.worksheets()})
            target = workbook.add_worksheet(name)
            target.set_paper(9)  # A4
            if isinstance(sheet, Page):
                cells.append(_write_page(target, styles, sheet))
            else:
                cells.append(_SheetWriter(workbook, target, styles, sheet).write())
    return fill_in(frame, cells)


def _sheet_name(wanted: str, *, taken: set[str]) -> str:
    name = base = _NOT_IN_NAMES.sub(" ", wanted)[:_NAME_CHARS].strip("' ") or "Sheet"
    copy = 1
    while name.lower() in taken:
        copy += 1
        name = f"{base[: _NAME_CHARS - 6]} ({copy})"
    return name


class _Styles(dict[tuple[str, str], Any]):
    """The workbook's formats, by role and number format."""

    ROLES: dict[str, dict[str, object]] = {
        "plain": {},
        "wrapped": {"text_wrap": True},
        "left": {"align": "left"},
        "right": {"align": "right"},
        "figure": {"align": "right", "indent": 1},
        "strong": {"bold": True},
        "label": {"font_color": "#566872"},
        "title": {"bold": True, "font_size": 14},
        "header": {"bold": True, "bg_color": "#E7ECF2", "bottom": 1},
        "total": {"bold": True, "top": 1},
    }

    def __init__(self, workbook: Any) -> None:
        self._workbook = workbook

    def __missing__(self, key: tuple[str, str]) -> Any:
        role, number_format = key
        look: dict[str, object] = {"num_format": number_format or "General", "valign": "top"}
        for part in role.split():
            look |= self.ROLES[part]
        if number_format in _FORMAT_OF_TYPE.values():
            look["align"] = "left"  # under its heading, and clear of the text in the next column
        style = self[key] = self._workbook.add_format(look)
        return style


class _Column(dict[type, int | None]):
    """The index of the format for each type of value in one role, since dates have one by default."""

    def __init__(self, styles: _Styles, role: str, number_format: str = "") -> None:
        self._styles, self._role, self._number_format = styles, role, number_format

    def __missing__(self, kind: type) -> int | None:
        default = next((form for base, form in _FORMAT_OF_TYPE.items() if issubclass(kind, base)), "")
        index: int = self._styles[self._role, self._number_format or default]._get_xf_index()
        self[kind] = index
        return index


def _write_page(target: Any, styles: _Styles, page: Page) -> SheetData:
    cells = SheetData()
    for boxes in page.rows:
        values: list[Value] = []
        looks, height = [], _LINE_POINTS
        for box in boxes:
            first, end = len(values), len(values) + box.span
            if box.span > 1:
                target.merge_range(cells.rows, first, cells.rows, end - 1, "")
            values += [box.value, *[None] * (box.span - 1)]
            looks += [_Column(styles, f"{box.role} wrapped", box.number_format)[type(box.value)]] * box.span
            needed = _lines(box.value, sum(page.widths[first:end])) * _LINE_POINTS
            height = max(height, needed + (7 if box.role == "title" else 1))
        cells.add(values, looks, points=height)
    for column, width in enumerate(page.widths):
        target.set_column(column, column, width)
    target.hide_gridlines(2)
    target.center_horizontally()
    target.fit_to_pages(1, 1)
    return cells


@lru_cache(maxsize=512)
def _lines(value: Value, width: int) -> int:
    """How many a cell needs. Rows get their height from this, as not every reader fits them to the text."""
    paragraphs = value[:1000].splitlines() if isinstance(value, str) else []
    return min(sum(len(textwrap.wrap(paragraph, width)) for paragraph in paragraphs), _MOST_LINES)


def _role(role: str, heading: Heading) -> str:
    """Figures stand under their heading, and clear of the text in the next column."""
    if "0" in heading.number_format:
        return f"{role} figure"
    return "wrapped" if heading.width and role == "plain" else role


def _width(value: Value, heading: Heading) -> int:
    if isinstance(value, NUMBERS):
        return len(f"{value:,.2f}")
    if isinstance(value, datetime):
        return len(heading.number_format or DATETIME)
    return len(str(value or ""))


class _SheetWriter:
    def __init__(self, workbook: Any, target: Any, styles: _Styles, sheet: Worksheet) -> None:
        self._workbook, self._target, self._styles, self._sheet = workbook, target, styles, sheet
        self._headings = [Heading(h) if isinstance(h, str) else h for h in sheet.headings]
        self._widths = [len(heading.title) + 2 for heading in self._headings]  # with the filter's button
        self._cells = SheetData()

    def write(self) -> SheetData:
        sheet, cells = self._sheet, self._cells
        if sheet.title:
            self._write_free([sheet.title], "title")
        for values in sheet.preamble:
            self._write_free(values, "left")
            if len(values) > 1:  # text runs on over empty cells, but a label is cut by its value
                self._fit(values[:-1])
            self._fit([None if isinstance(value, str) else value for value in values])
        if cells.rows:
            cells.add([], [])
        header_row = cells.rows
        looks = [_Column(self._styles, _role("header", heading))[str] for heading in self._headings]
        cells.add([heading.title for heading in self._headings], looks)
        self._write_body(sheet.rows, "plain")
        if self._headings:
            self._target.autofilter(header_row, 0, cells.rows - 1, len(self._headings) - 1)
        self._write_body(sheet.totals, "total")
        self._lay_out(header_row)
        for place, plot in enumerate(sheet.plots):
            chart = self._chart(plot, header_row + 1)
            self._target.insert_chart(header_row + 2 + place * _PLOT_ROWS, len(self._headings) + 1, chart)
        return cells

    def _chart(self, plot: Plot | Bars, first_row: int) -> Any:
        def cells(column: int) -> list[object]:
            return [self._target.name, first_row + plot.rows[0], column, first_row + plot.rows[-1], column]

        def series(column: int) -> dict[str, object]:
            name = self._headings[column].title
            return {"name": name, "categories": cells(plot.labels_column), "values": cells(column)}

        bars = self._workbook.add_chart({"type": "column"})
        if isinstance(plot, Bars):
            for column in plot.columns:
                bars.add_series(series(column))
            bars.set_x_axis({"text_axis": True, "num_format": DATE})
        else:
            line = self._workbook.add_chart({"type": "line"})
            bars.add_series(series(plot.bars_column))
            line.add_series(series(plot.line_column) | {"y2_axis": True})
            bars.set_y_axis({"name": self._headings[plot.bars_column].title, "min": 0})
            line.set_y2_axis({"name": self._headings[plot.line_column].title, "min": 0})
            bars.combine(line)
        bars.set_title({"name": plot.title.lstrip("="), "name_font": {"size": 12}})  # = would start a formula
        bars.set_legend({"position": "bottom"})
        bars.set_size({"width": 640, "height": (_PLOT_ROWS - 1) * 20})
        return bars

    def _write_free(self, values: Sequence[Value], role: str) -> None:
        look = _Column(self._styles, role)
        self._cells.add(values, [None if value is None else look[type(value)] for value in values])

    def _write_body(self, rows: Iterable[Sequence[Value]], role: str) -> None:
        looks = [_Column(self._styles, _role(role, h), h.number_format) for h in self._headings]
        wrapped = [(column, heading.width) for column, heading in enumerate(self._headings) if heading.width]
        sample = []
        for count, values in enumerate(rows):
            if self._cells.rows >= _SHEET_ROWS or len(values) > len(looks):
                raise ValueError(f"Row {self._cells.rows + 1} does not fit the sheet {self._sheet.name}")
            styles = [
                None if value is None or value == "" else look[type(value)]
                for value, look in zip(values, looks, strict=False)
            ]
            lines = [_lines(values[column], width) for column, width in wrapped if column < len(values)]
            self._cells.add(
                values, styles, points=max(lines) * _LINE_POINTS if max(lines, default=1) > 1 else 0
            )
            if count < _FITTED_ROWS or count % 50 == 0:
                sample.append(values)
        self._fit(*sample)

    def _fit(self, *rows: Sequence[Value]) -> None:
        for column, (heading, values) in enumerate(zip(self._headings, zip_longest(*rows), strict=False)):
            self._widths[column] = max(self._widths[column], *(_width(each, heading) for each in set(values)))

    def _lay_out(self, header_row: int) -> None:
        target = self._target
        for column, heading in enumerate(self._headings):
            width = heading.width or min(max(self._widths[column], heading.min_width) + 2, _WIDEST)
            target.set_column(column, column, width, self._styles["plain", heading.number_format])
            if heading.choices:
                rule = {"validate": "list", "source": list(heading.choices), "show_error": False}
                target.data_validation(header_row + 1, column, _SHEET_ROWS - 1, column, rule)
        if header_row < 8:  # a long preamble would leave no room to scroll in
            target.freeze_panes(header_row + 1, 0)
        target.repeat_rows(header_row)
        target.set_footer("&L&A&R&P / &N")  # the sheet's name and the page
        target.set_landscape()
        target.fit_to_pages(1, 0)
