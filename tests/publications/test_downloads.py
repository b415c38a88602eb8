import csv
import io
import json
from datetime import date, datetime
from decimal import Decimal

import openpyxl
import pytest

from marketportal.markets.clock import periods_of
from marketportal.publications.downloads import table_file
from marketportal.publications.tables import PERIOD, Column, Table


def table(text):
    columns = [PERIOD, Column("Price, EUR", "money"), Column("MW", "number"), Column("Reason")]
    return Table(
        "t", "Title", columns, [(periods_of(date(2027, 10, 31), 60)[3], Decimal("-1234.50"), None, text)]
    )


def written(text, extension):
    return table_file(table(text), name="n", about="", extension=extension).content


def csv_rows(text, delimiter=","):
    return list(csv.reader(io.StringIO(written(text, "csv").decode("utf-8-sig"), ""), delimiter=delimiter))


def test_the_three_formats_hold_the_same_figures():
    head, row = csv_rows("Å → B, “c”")
    instants = ["2027-10-31T01:00:00Z", "2027-10-31T02:00:00Z"]
    assert row == ["2027-10-31", "02:00B", "03:00", *instants, "-1234.50", "", "Å → B, “c”"]
    document = json.loads(written("x", "json"))
    assert list(document["columns"].values()) == head
    assert list(document["rows"][0].values()) == [*row[:5], -1234.5, None, "x"]
    *_, titles, cells = openpyxl.load_workbook(io.BytesIO(written("x", "xlsx"))).active.values
    assert list(titles) == head
    assert cells[1:] == (
        "02:00B",
        "03:00",
        *(datetime.fromisoformat(at[:-1]) for at in instants),
        -1234.5,
        None,
        "x",
    )


@pytest.mark.parametrize("text", ["=1+1", "+1", "-1", "@SUM(A1)", " =1", "\t=1", "a;=1", "a\n=1", 'a;"=1'])
def test_text_never_becomes_a_formula(text):
    assert csv_rows(text)[1][-1].replace("'", "") == text
    for delimiter in ",;\t":
        cells = [cell.strip() for row in csv_rows(text, delimiter) for cell in row if cell != "-1234.50"]
        assert not [cell for cell in cells if cell.startswith(tuple("=+-@"))]
    *_, row = openpyxl.load_workbook(io.BytesIO(written(text, "xlsx"))).active.rows
    assert row[-1].data_type == "s"


def test_text_never_becomes_markup():
    assert "<td>&lt;b&gt;</td>" in table("<b>").body()
