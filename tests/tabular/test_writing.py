import io
import time
from datetime import date, datetime, timedelta
from decimal import Decimal

import openpyxl
import pytest

from tabular import read_sheets
from tabular.writing import MONEY, Box, Heading, Page, Worksheet, write_workbook


def opened(*sheets):
    return openpyxl.load_workbook(io.BytesIO(write_workbook(sheets)))


def test_numbers_and_dates_are_real_and_formatted():
    moment = datetime.fromisoformat("2027-01-14T08:00+01:00")
    row = ["A rather long company name", Decimal("1234.56"), date(2027, 1, 14), moment, timedelta(hours=24)]
    headings = ["Party", Heading("EUR", MONEY), "Day", "At", "Until"]
    sheet = opened(Worksheet("Lines", headings, [row], title="Invoice", totals=[["Sum", Decimal(5)]])).active
    assert [(cell.value, cell.number_format) for cell in sheet[4][1:]] == [
        (1234.56, MONEY),
        (datetime.fromisoformat("2027-01-14"), "yyyy-mm-dd"),
        (moment.replace(tzinfo=None), "yyyy-mm-dd hh:mm"),
        (timedelta(hours=24), "[hh]:mm"),
    ]
    assert sheet.freeze_panes == "A4"
    assert sheet.column_dimensions["A"].width > len(row[0])
    assert (sheet["B5"].value, sheet["B5"].font.bold) == (5, True)


@pytest.mark.parametrize("number", [float("nan"), float("-inf"), Decimal("Infinity")])
def test_what_is_not_a_number_is_refused(number):
    with pytest.raises(ValueError, match="not a number"):
        write_workbook([Worksheet("Lines", ["a"], [[number]])])


def test_a_long_sheet_is_whole_for_a_reader_that_goes_by_its_stated_size():
    rows = ([number, "x" * 2000, Decimal("1E+2"), True] for number in range(3000))
    data = write_workbook([Worksheet("Lines", list("abcd"), rows)])
    sheet = openpyxl.load_workbook(io.BytesIO(data), read_only=True).active
    assert (sheet.max_row, sheet.max_column) == (3001, 4)
    assert list(sheet.values)[-1] == (2999, "x" * 2000, 100, "yes")


def test_a_page_has_merged_boxes_and_rows_that_are_high_enough():
    rows = [[Box("word " * 10, span=2)], [], [Box(date(2027, 1, 14)), Box(Decimal(5), "total right", MONEY)]]
    sheet = opened(Page("Letter", [10, 10], rows)).active
    assert ([str(cells) for cells in sheet.merged_cells.ranges], sheet.row_dimensions[1].height) == (
        ["A1:B1"],
        46,
    )
    assert [cell.number_format for cell in sheet[3]] == ["yyyy-mm-dd", MONEY]
    assert (sheet["B3"].font.bold, sheet["B3"].alignment.horizontal) == (True, "right")


def test_a_row_is_as_high_as_its_wrapped_text():
    sheet = opened(Worksheet("Lines", [Heading("Rule", width=20)], [["word " * 10], ["word"]])).active
    assert [sheet.row_dimensions[row].height for row in (2, 3)] == [45, None]


def test_a_number_without_a_format_shows_its_decimals():
    assert opened(Worksheet("Bids", ["mw"], [[Decimal("0.4")]])).active["A2"].number_format == "General"


def test_text_stays_text():
    texts = [
        "=1+1",
        "{=1+1}",
        "@SUM(A1)",
        "007",
        "#N/A",
        "https://example.org",
        "a\x01b",
        "_x0041_",
        "<r>&</r>",
        "_x0041_x0042_",
        "_x0041\x01",
        "two\nlines",
    ]
    data = write_workbook([Worksheet("Texts", ["text"], ([text] for text in texts))])
    assert [row.cells[0] for row in read_sheets(data)[0].rows[1:]] == texts
    cells = openpyxl.load_workbook(io.BytesIO(data)).active["A"]
    assert {(cell.data_type, cell.hyperlink) for cell in cells} == {("s", None)}


def test_any_sheet_name_is_made_usable():
    names = ["DK1/DK2", "dk1:dk2", "", "x" * 40]
    book = opened(*(Worksheet(name, ["a"], []) for name in names))
    assert book.sheetnames == ["DK1 DK2", "dk1 dk2 (2)", "Sheet", "x" * 31]


def test_the_same_input_gives_the_same_bytes_later():
    sheets = [Worksheet("Lines", ["a", "b"], [["x", 1]])]
    first = write_workbook(sheets)
    time.sleep(2.1)  # a ZIP file keeps times to two seconds
    assert write_workbook(sheets) == first


def test_a_row_wider_than_the_header_is_refused():
    with pytest.raises(ValueError, match="does not fit"):
        write_workbook([Worksheet("Lines", ["a"], [[1, 2]])])
