from datetime import date, datetime, time, timedelta
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tabular import ClockTime, Kind, Unreadable, parse_cells


def parsed(cell, kind):
    return parse_cells([cell], kind)[0]


@pytest.mark.parametrize(
    ("cell", "number"),
    [
        *(
            (text, "1048.75")
            for text in ("1048,75", "1,048.75", "1.048,75", "1 048,75", "1’048.75", "+1048.75")
        ),
        *((text, "1250000") for text in ("1,250,000", "1.250.000", "1.25E+06")),
        ("0,250", "0.25"),
        ("1234,500", "1234.5"),
        (",5", "0.5"),
        ("−3", "-3"),
        (0.1 + 0.2, "0.3"),
        (1.1 * 1.1, "1.21"),
        (1.255, "1.255"),
    ],
)
def test_numbers(cell, number):
    assert parsed(cell, Kind.DECIMAL) == Decimal(number)


@pytest.mark.parametrize("cell", ["NaN", "inf", "1,2,3", "1 2", "1_000", "-", ".", "1e99", "12 MW", time(8)])
def test_what_is_not_a_number(cell):
    assert isinstance(parsed(cell, Kind.DECIMAL), Unreadable)


def test_other_cells_settle_an_ambiguous_number():
    assert parse_cells(["1,250", "2,5"], Kind.DECIMAL)[0] == Decimal("1.25")
    assert parse_cells(["1,250", "2.5"], Kind.DECIMAL)[0] == 1250
    for others in ([], ["7"], [2.5], ["2,5", "2.5"]):
        assert "can mean 1.25 or 1250" in parse_cells(["1,250", *others], Kind.DECIMAL)[0].cause


@pytest.mark.parametrize(
    "cell",
    [
        *("2027-01-14", "2027/1/14", "20270114", "14.01.2027", "14.1.27", "14. 1. 2027", "14/01/2027"),
        *("1/14/27", "14-01-2027", "14 January 2027", "14-Jan-27", "Thursday, January 14th, 2027"),
        *("14. januar 2027", "2027-01-14 00:00:00", "2027-01-14T00:00:00.000Z", "1/14/2027 12:00 AM"),
        *(46401.0, 20270114.0, date(2027, 1, 14), datetime.fromisoformat("2027-01-14")),
    ],
)
def test_dates(cell):
    assert parsed(cell, Kind.DATE) == date(2027, 1, 14)


@pytest.mark.parametrize(
    "cell", ["2027-02-30", "27-01-14", "14 jui 2027", "2027-01-14 08:00", "0001-01-01", 5.0]
)
def test_what_is_not_a_date(cell):
    assert isinstance(parsed(cell, Kind.DATE), Unreadable)


def test_other_cells_settle_an_ambiguous_date():
    assert parse_cells(["03/04/2027", "13/04/2027"], Kind.DATE)[0] == date(2027, 4, 3)
    assert parse_cells(["03/04/2027", "04/13/2027"], Kind.DATE)[0] == date(2027, 3, 4)
    assert parsed("03.04.2027", Kind.DATE) == date(2027, 4, 3)
    for others in ([], ["2027-04-13"], ["13/04/2027", "04/13/2027"]):
        assert "day or the month first" in parse_cells(["03/04/2027", *others], Kind.DATE)[0].cause


@pytest.mark.parametrize(
    ("cell", "moment"),
    [
        ("26/10/2025 02:15:00 (CEST)", "2025-10-26T02:15:00+02:00"),
        ("2025-10-26T02:15-03:30", "2025-10-26T02:15:00-03:30"),
        ("26.10.2025 24:00", "2025-10-27T00:00:00"),
        (datetime.fromisoformat("2025-10-26T02:59:59.999"), "2025-10-26T03:00:00"),
    ],
)
def test_datetimes(cell, moment):
    assert parsed(cell, Kind.DATETIME).isoformat() == moment


@pytest.mark.parametrize(
    ("cell", "clock"),
    [
        *((c, ClockTime(480)) for c in ("8:00", "08.00", "0800", "8", 8.0, "8:00:00 AM", "8h00", time(8))),
        *((c, ClockTime(1440)) for c in ("24:00", "24:00:00", timedelta(days=1), date(1900, 1, 1))),
        (time(7, 59, 59, 999000), ClockTime(480)),
        ("12:15 am", ClockTime(15)),
        ("12:15 PM", ClockTime(735)),
        ("2:00 AM", ClockTime(120)),
        ("2:00 a", ClockTime(120, "A")),
        ("02:15B", ClockTime(135, "B")),
    ],
)
def test_clock_times(cell, clock):
    assert parsed(cell, Kind.CLOCK) == clock


@pytest.mark.parametrize(
    "cell", ["24:15", "8:60", "13:00 PM", "8:00:30", 0.25, time(8, 0, 30), date(2027, 1, 14)]
)
def test_what_is_not_a_clock_time(cell):
    assert isinstance(parsed(cell, Kind.CLOCK), Unreadable)


def test_yes_and_no():
    assert parse_cells(["x", "Ja", "1", 1.0, "TRUE"], Kind.YES_NO) == [True] * 5
    assert parse_cells(["", "nej", "0", 0.0, "FALSE"], Kind.YES_NO) == [False] * 5
    assert parsed("maybe", Kind.YES_NO) == Unreadable("“maybe” is neither yes nor no")


@settings(derandomize=True, max_examples=300, deadline=None)
@given(st.text("0123456789 -/.,:+eapmZT()", max_size=25) | st.floats() | st.datetimes() | st.timedeltas())
def test_any_cell_gives_a_value_or_a_cause(cell):
    for kind in Kind:
        value = parsed(cell, kind)
        assert cell == "" or (value.cause if isinstance(value, Unreadable) else value is not None)
