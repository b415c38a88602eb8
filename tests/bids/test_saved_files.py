"""The example's bids, in each way that people save them."""

import csv
import io
import random
import zipfile
from datetime import date, time, timedelta
from pathlib import Path

import pytest
import xlsxwriter
from django.core.management import call_command

from marketportal.bids.management.commands import check_bids
from marketportal.bids.sheet import read_bid_sheet
from marketportal.bids.wellformed import faults_of

HERE = Path(__file__).parent
HEADER, *ROWS = csv.reader(io.StringIO((HERE / "bids.csv").read_text("utf-8")))


def rows(**spellings):
    """With each named column's filled cells spelled another way."""
    body = [[c and spellings.get(name, str)(c) for name, c in zip(HEADER, row, strict=True)] for row in ROWS]
    return [HEADER, *body]


def as_csv(table, encoding="utf-8", **dialect):
    text = io.StringIO()
    csv.writer(text, **dialect).writerows(table)
    return text.getvalue().encode(encoding)


def as_xlsx(table, *, sheets_before=0, price_formulas=False):
    output = io.BytesIO()
    with xlsxwriter.Workbook(output) as workbook:
        for _ in range(sheets_before):
            workbook.add_worksheet().write(0, 0, "Notes")
        sheet = workbook.add_worksheet()
        looks = {date: "dd.mm.yyyy", time: "hh:mm", timedelta: "[h]:mm"}
        for y, row in enumerate(table):
            for x, cell in enumerate(row):
                if price_formulas and y and HEADER[x] == "price":
                    sheet.write_formula(y, x, f"={cell}*1", None, cell)
                else:
                    sheet.write(y, x, cell, workbook.add_format({"num_format": looks.get(type(cell), "")}))
    return output.getvalue()


def comma(text):
    return text.replace(".", ",")


def yes_as(yes, no):
    return dict.fromkeys(("block", "indivisible"), lambda text: yes if text == "yes" else no)


GERMAN = rows(
    mw=comma,
    price=lambda text: comma(text).replace("1048", "1.048"),
    delivery_date=lambda _: "14.01.2027",
    **yes_as("ja", "nein"),
)
AMERICAN = rows(
    price=lambda text: f"{float(text):,.2f}", delivery_date=lambda _: "1/14/2027", **yes_as("TRUE", "FALSE")
)
TYPED = rows(
    **dict.fromkeys(("mw", "price", "min_hours", "min_mw"), float),
    delivery_date=date.fromisoformat,
    start=time.fromisoformat,
    end=lambda text: timedelta(hours=int(text[:2])),
    **yes_as(True, False),
)
UNTIDY = [
    ["Bids for Thursday"],
    [],
    [f" {name.upper().replace('_', ' ')} " for name in reversed(HEADER)] + ["Remark"],
    *(
        line
        for row in rows(market=str.upper, area=str.lower, **yes_as("x", ""))[1:]
        for line in ([f" {cell} " for cell in reversed(row)] + ["checked"], [])
    ),
]
FILES = {
    "semicolons, Windows-1252": lambda: as_csv(GERMAN, "cp1252", delimiter=";"),
    "tabs, UTF-16": lambda: as_csv(GERMAN, "utf-16", delimiter="\t"),
    "American, with a byte-order mark": lambda: as_csv(AMERICAN, "utf-8-sig"),
    "quoted, Mac Roman": lambda: as_csv(rows(**yes_as(1, 0)), "mac-roman", quoting=csv.QUOTE_ALL),
    "untidy CSV": lambda: as_csv(UNTIDY),
    "xlsx of text": lambda: as_xlsx(GERMAN),
    "xlsx of numbers, dates and formulas": lambda: as_xlsx(TYPED, price_formulas=True),
    "untidy xlsx, on the third sheet": lambda: as_xlsx(UNTIDY, sheets_before=2),
    "xls from LibreOffice": (HERE / "bids.xls").read_bytes,
    "ods from LibreOffice": (HERE / "bids.ods").read_bytes,
}


def checked(path):
    output = io.StringIO()
    call_command(check_bids.Command(), path, stdout=output)
    return output.getvalue()


@pytest.mark.parametrize("way", FILES)
def test_check_bids_gives_the_same_bids(way, tmp_path):
    (tmp_path / "bids").write_bytes(FILES[way]())
    assert checked(tmp_path / "bids") == checked(HERE / "bids.csv")


def damaged(data, chance):
    data = bytearray(data)
    for _ in range(chance.randint(1, 4)):
        at = chance.randrange(len(data))
        data[at : at + 1] = chance.choice([b"9", b"0", b"-", b"e", b"Z", b'"', b"<", b"\xff", b"\0"])
    return bytes(data)


def damaged_inside(data, part, chance):
    output = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as source, zipfile.ZipFile(output, "w") as target:
        for name in source.namelist():
            target.writestr(name, damaged(source.read(name), chance) if name == part else source.read(name))
    return output.getvalue()


def test_fuzzing_workbooks_finds_no_crash():
    chance, xlsx = random.Random(1), as_xlsx(TYPED)
    for _ in range(6):
        for data in (
            damaged(xlsx, chance),
            damaged_inside(xlsx, "xl/worksheets/sheet1.xml", chance),
            damaged_inside((HERE / "bids.ods").read_bytes(), "content.xml", chance),
            damaged((HERE / "bids.xls").read_bytes(), chance),
        ):
            entries, faults = read_bid_sheet(data)
            assert entries or faults
            assert not any(map(faults_of, entries))
