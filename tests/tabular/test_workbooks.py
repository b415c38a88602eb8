import io
import random
import re
import zipfile
from datetime import date
from decimal import Decimal

import openpyxl
import pytest
import xlsxwriter

from tabular import ClockTime, Column, InputError, Kind, limits, read_sheets, read_table, unzipped
from tabular.writing import Worksheet, write_workbook
from tests.tabular.helpers import FILES, causes, repacked

COLUMNS = [
    Column("name"),
    Column("day", Kind.DATE),
    Column("at", Kind.CLOCK),
    Column("mw", Kind.DECIMAL),
    Column("firm", Kind.YES_NO, required=False),
]
OPTIONAL_MW = [Column("name"), Column("mw", Kind.DECIMAL, required=False)]
FORMATS = ["xlsx", "xls", "ods"]


def figures(file_format):
    return (FILES / f"figures.{file_format}").read_bytes()


def workbook(*sheets, hidden=(), cells=()):
    book, output = openpyxl.Workbook(), io.BytesIO()
    for index, rows in enumerate(sheets):
        sheet = book.create_sheet(f"S{index}")
        sheet.sheet_state = "hidden" if index in hidden else "visible"
        for row in rows:
            sheet.append(row)
        for place in cells:
            sheet[place] = 1
    book.save(output)
    return output.getvalue()


@pytest.mark.parametrize("file_format", FORMATS)
def test_each_format_reads_alike(file_format):
    """On a later sheet under a title, with formulas, 24:00, a merged date and an error."""
    table = read_table(figures(file_format), COLUMNS)
    assert [(row.number, *row.values.values()) for row in table.rows] == [
        (4, "Køge", date(2027, 1, 14), ClockTime(495), Decimal("0.3"), True),
        (5, "17", date(2027, 1, 15), ClockTime(1440), Decimal("1048.75"), False),
        (7, "midnight", date(2027, 1, 14), ClockTime(1440), 0, False),
        (8, "merged", date(2027, 1, 14), ClockTime(0), 0, False),
    ]
    assert causes(table) == ["Row 6, column firm: the cell shows the error #DIV/0!"]


def test_a_formula_that_was_never_calculated_is_neither_empty_nor_zero():
    stored_zero = io.BytesIO()
    with xlsxwriter.Workbook(stored_zero) as book:
        sheet = book.add_worksheet()
        sheet.write_column("A1", ["name", "a"])
        sheet.write_column("B1", ["mw", "=2+3"])
    for data in (workbook([["name", "mw"], ["a", "=2+3"]]), stored_zero.getvalue()):
        [cause] = causes(read_table(data, OPTIONAL_MW))
        assert cause.startswith("Row 2, column mw: the formula has no stored value")


def test_an_ods_formula_that_was_never_calculated():
    def forget(xml):
        return re.sub(rb'(formula="of:=1-1").*?</table:table-cell>', rb"\1/>", xml)

    table = read_table(repacked(figures("ods"), "content.xml", forget), OPTIONAL_MW)
    assert causes(table)[0].startswith("Row 8, column mw: the formula has no stored value")


def test_two_sheets_with_the_table_are_refused_unless_one_is_hidden_or_empty():
    old, new = ([["name", "mw"], [name, 1]] for name in ("old", "new"))
    assert "“S0”, “S1” each hold" in causes(read_table(workbook(old, new), OPTIONAL_MW))[0]
    for data in (workbook(old, new, hidden=[0]), workbook(old[:1], new)):
        assert [row["name"] for row in read_table(data, OPTIONAL_MW).rows] == ["new"]


@pytest.mark.parametrize("place", ["XFD1048576", "XFD1000", "Z300000"])
def test_a_far_off_cell_is_refused(place):
    with pytest.raises(InputError, match="spans more than"):
        read_sheets(workbook([["name"]], cells=[place]))


@pytest.mark.parametrize(("rows", "columns"), [(10**6, 16000), (10**9, 10**9), (5000, 5000), (200_000, 1)])
def test_huge_repeat_counts_are_refused(rows, columns):
    row = (
        f'<table:table-row table:number-rows-repeated="{rows}"><table:table-cell office:value-type="float" '
        f'table:number-columns-repeated="{columns}" office:value="1"/></table:table-row><table:table-row '
    )
    data = repacked(
        figures("ods"), "content.xml", lambda xml: xml.replace(b"<table:table-row ", row.encode(), 1)
    )
    with pytest.raises(InputError, match="more than"):
        read_sheets(data)


def test_the_unpacked_size_is_limited(monkeypatch):
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 10_000)
    with pytest.raises(InputError, match="unpacks to more than"):
        read_sheets(figures("xlsx"))


def test_a_password_is_named():
    xlsx = figures("xls")[:512] + "EncryptedPackage".encode("utf-16-le")
    ods = repacked(figures("ods"), "META-INF/manifest.xml", lambda xml: xml + b"<manifest:encryption-data/>")
    for data in (xlsx, ods):
        with pytest.raises(InputError, match="password"):
            read_sheets(data)


@pytest.mark.parametrize("file_format", FORMATS)
def test_a_truncated_workbook_is_damaged(file_format):
    with pytest.raises(InputError, match="damaged"):
        read_sheets(figures(file_format)[:3000])


@pytest.mark.parametrize(
    ("file_format", "part"), [("xlsx", "xl/worksheets/sheet2.xml"), ("ods", "content.xml")]
)
def test_a_sheet_that_stops_halfway_is_damaged(file_format, part):
    def cut(xml):
        return xml[: xml.rindex(b'<row r="7"' if file_format == "xlsx" else b"<text:p>merged")]

    with pytest.raises(InputError, match="damaged"):
        read_sheets(repacked(figures(file_format), part, cut))


@pytest.mark.parametrize(
    ("file_format", "part"), [("xlsx", "xl/worksheets/sheet2.xml"), ("ods", "content.xml"), ("xls", None)]
)
def test_scrambled_workbooks_give_rows_or_faults(file_format, part):
    chance = random.Random(file_format)

    def scramble(content):
        content = bytearray(content)
        for _ in range(3):
            content[chance.randrange(8, len(content))] = chance.choice(b'019<>"A\xff')
        return bytes(content)

    for _ in range(6):
        data = repacked(figures(file_format), part, scramble) if part else scramble(figures(file_format))
        table = read_table(data, COLUMNS)
        assert table.rows or table.faults


def test_only_an_archive_of_one_file_is_unzipped():
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr("rates.csv", "a,b")
    assert unzipped(packed.getvalue()) == b"a,b"
    assert unzipped(figures("xlsx")) == figures("xlsx")


@pytest.mark.parametrize("rows", [100_000, 100_001])
def test_the_limit_on_rows_counts_from_the_header(rows):
    table = Worksheet("Table", ["Title"], [["Subtitle"], ["mw"], *[[1]] * rows])
    data = write_workbook([Worksheet("Notes", ["mw in words"], [["none"]]), table])
    if rows > 100_000:
        with pytest.raises(InputError, match="more than 100,000 rows"):
            read_sheets(data, header_score=lambda cells: cells[0] == "mw")
    else:
        assert len(read_sheets(data, header_score=lambda cells: cells[0] == "mw")[1].rows) == rows + 3
