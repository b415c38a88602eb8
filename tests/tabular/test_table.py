import pickle
from decimal import Decimal

import pytest

from tabular import Column, Fault, InputError, Kind, find_table, limits, read_pasted, read_table
from tests.tabular.helpers import causes

COLUMNS = [
    Column("name", aliases=("unit",)),
    Column("mw", Kind.DECIMAL),
    Column("indivisible", Kind.YES_NO, required=False),
]


def read(text, encoding="utf-8"):
    return read_table(text.encode(encoding), COLUMNS)


@pytest.mark.parametrize(
    ("text", "number"),
    [
        ("name,mw\nKøge,2.5", 2),
        ("name;mw\rKøge;2,5\r", 2),
        ("sep=|\r\nname|mw\r\nKøge|2,5\r\n", 2),
        ('A title, with, commas\nand, more, of them\n\n;\n Unit ; "MW (offered)"\n\nKøge\xa0; 2,5 \n', 7),
        ("note\tmw\tNAME\nsee below\t\t\n\t2.5\tKøge\n", 3),
        ('note,name,mw\n"two\nlines",,\nnote,name,mw\n,Køge,2.5\n', 4),
        ("unit,name,mw\nMW,Køge,2.5\n", 2),
    ],
)
def test_layouts(text, number):
    table = read(text)
    assert table.faults == []
    assert [(row.number, row.values) for row in table.rows] == [
        (number, {"name": "Køge", "mw": Decimal("2.5"), "indivisible": False})
    ]


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        *((e, ["Älvkarleby", "Køge"]) for e in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        *((e, ["Älvkarleby", "Køge", "Liège", "Süd"]) for e in ("cp1252", "cp850", "mac_roman")),
        ("cp1250", ["Třeboň", "Dětmarovice", "Šoštanj"]),
    ],
)
def test_encodings(encoding, names):
    table = read("name;mw\r\n" + "".join(f"{name};1\r\n" for name in names), encoding)
    assert [row["name"] for row in table.rows] == names


def test_every_fault_comes_beside_the_good_rows():
    table = read("name,mw,indivisible\n,two,\ngood,1,x\nerror,#N/A,perhaps\nspilled,2,5,x\n")
    assert [row["name"] for row in table.rows] == ["good"]
    assert table.faulty_rows[1].values == {"name": "error"}
    assert causes(table) == [
        "Row 2, column name: a value is required",
        "Row 2, column mw: “two” is not a number",
        "Row 4, column mw: the cell shows the error #N/A",
        "Row 4, column indivisible: “perhaps” is neither yes nor no",
        "Row 5: the row has more cells than the header: put quotes around a value that holds ','",
    ]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "The file is empty"),
        (b"a,b\n1,2\n", "No header row was found. It needs the columns name, mw"),
        (b"title\n" * 100 + b"name,mw\na,1\n", "No header row was found in the first 100 rows"),
        (b"name,x\na,1\n", "Row 1, column mw: the header lacks"),
        (b"name,mw,MW\na,1,2\n", "Row 1, column mw: the header has this column more than once"),
        (b"name,mw,indivisable\na,1,x\n", "“indivisable” looks like this column"),
        (b'name,mw\na,1\n"b,2\nc,3\n', "Row 3: a quotation mark is opened here"),
        (b"name,mw,indivisible\na,10,x\nb,1", "Row 3: the file ends in the middle of this row"),
        ("name,mw\nKøge,1\n".encode() + "Køge,1\n".encode("cp1252"), "mixes encodings at line 3"),
        ("name,mw\nКозлодуй,1\n".encode("cp1251"), "encoding that cannot be told"),
        (b"%PDF-1.7", "is a PDF"),
        (b"<html><table>", "a web page"),
        (bytes(range(1, 128)) + b"\0x", "not a table"),
    ],
)
def test_a_file_that_cannot_be_read_has_one_fault(data, message):
    table = read_table(data, COLUMNS)
    [cause] = causes(table)
    assert message in cause
    assert table.rows == []


def test_the_limits():
    full = "name,mw\n" + "a,1\n" * limits.MAX_ROWS
    assert len(read(full).rows) == 100_000
    assert "more than 100,000 rows" in causes(read(full + "a,1\n"))[0]
    assert "larger than 20 MB" in causes(read("x" * (limits.MAX_BYTES + 1)))[0]
    assert "cells" in causes(read("name,mw\n" + "," * (limits.MAX_CELLS + 1)))[0]


def test_pasted_text():
    sheet = read_pasted('name\tmw\r\n\t\r\n"a\nb"\t2,5\r\n5" pipe\t1\r\n')
    rows = find_table([sheet], COLUMNS).rows
    assert [(row.number, row["name"], row["mw"]) for row in rows] == [(3, "a\nb", 2.5), (4, '5" pipe', 1)]


def test_an_input_error_lists_its_faults_and_survives_pickling():
    error = pickle.loads(pickle.dumps(InputError([Fault("Bad."), Fault("odd", column="mw")])))
    assert str(error) == "Bad.\nColumn mw: odd"
