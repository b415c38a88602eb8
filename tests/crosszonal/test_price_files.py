import random
from collections import Counter
from datetime import datetime
from decimal import Decimal

import pytest

from marketportal.crosszonal.price_files import NoMatchingData, read_prices
from marketportal.markets.clock import market_date
from tabular import InputError
from tabular.writing import Worksheet, write_workbook
from tests.crosszonal.shared_files import shared

EXPORT = "MTU (CET/CEST),Area,Sequence,Day-ahead Price (EUR/MWh),Intraday Price (EUR/MWh)\n"
OLD_EXPORT = '"MTU (CET/CEST)","Day-ahead Price [EUR/MWh]","Currency","BZN|SE3"\n'
DOCUMENT = """<?xml version="1.0" encoding="utf-8"?>
<Publication_MarketDocument xmlns="urn:iec62325.351:tc57wg16:451-3:publicationdocument:7:3"><type>A44</type>
<TimeSeries><in_Domain.mRID>10Y1001A1001A46L</in_Domain.mRID><currency_Unit.name>EUR</currency_Unit.name>
<contract_MarketAgreement.type>A01</contract_MarketAgreement.type><curveType>A03</curveType>
<Period><timeInterval><start>2027-01-13T23:00Z</start><end>2027-01-14T00:00Z</end></timeInterval>
<resolution>PT15M</resolution><Point><position>1</position><price.amount>-1.5</price.amount></Point>
<Point><position>3</position><price.amount>7</price.amount></Point></Period></TimeSeries>
</Publication_MarketDocument>"""


def read(text, **options):
    data = text.encode() if isinstance(text, str) else text
    return [f"{p.zone} {p.start:%m-%d %H:%M} {p.minutes} {p.price_eur}" for p in read_prices(data, **options)]


@pytest.mark.parametrize(
    ("name", "count", "day", "periods", "zone", "start", "minutes", "price"),
    [
        ("energidataservice-se3-se4-autumn-2024.csv", 4370, "2024-10-27", 25, "SE4", "01:00", 60, "-0.11"),
        ("entsoe-a44-lt-15min-autumn-change.xml", 196, "2025-10-26", 100, "LT", "-22:45", 15, "18.44"),
        ("entsoe-a44-lt-hourly.xml", 48, "2025-09-29", 24, "LT", "-22:00", 60, "23.25"),
        ("entsoe-export-dk2-hourly-resaved.csv", 95, "2025-03-30", 23, "DK2", "00:00", 60, "7.47"),
        ("entsoe-export-fi-15min-clock-changes.csv", 576, "2025-03-30", 92, "FI", "00:45", 15, "6.92"),
        ("entsoe-export-fi-15min-clock-changes.csv", 576, "2025-10-26", 100, "FI", "01:00", 15, "2.54"),
        ("entsoe-export-se3-old-layout.csv", 71, "2024-03-31", 23, "SE3", "01:00", 60, "42.10"),
        ("nordic-12-zones-2023q2.csv", 26208, "2023-04-01", 24, "NO3", "00:00", 60, "45.93"),
    ],
)
def test_published_files(name, count, day, periods, zone, start, minutes, price):
    """`start` is in UTC, and a leading minus puts it on the day before."""
    prices = read_prices(shared(f"data/prices/{name}").read_bytes())
    of_day = [p for p in prices if p.zone == zone and str(market_date(p.start)) == day]
    assert (len(prices), Counter(p.minutes for p in of_day)) == (count, {minutes: periods})
    by_time = {f"{'-' * (str(p.start.date()) != day)}{p.start:%H:%M}": p.price_eur for p in of_day}
    assert by_time[start] == Decimal(price)


AUTUMN = [
    "SE3 10-26 23:00 60 1.00",
    "SE3 10-27 00:00 60 2.00",
    "SE3 10-27 01:00 60 3.00",
    "SE3 10-27 02:00 60 4.00",
]
HOURS = [(1, 2), (2, 3), (2, 3), (3, 4)]


@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize(
    ("header", "row", "hours"),
    [
        (OLD_EXPORT, '"27.10.2024 0{}:00 - 27.10.2024 0{}:00","{}","EUR"', HOURS),
        (EXPORT, "27/10/2024 0{}:00 - 27/10/2024 0{}:00,BZN|SE3,,{},", [(1, 2), (2, 2), (2, 3), (3, 4)]),
        ("Title\n\nhour_start_cet;se_3;remark\n", "2024-10-27 0{0}:00;{2},00;checked", HOURS),
        ("MTU (EET/EEST),Area,Price\n", "2024-10-27 0{0}:00,SE3,{2}", [(2, 0), (3, 0), (3, 0), (4, 0)]),
    ],
)
def test_an_unmarked_repeated_hour_is_told_by_its_order(header, row, hours, step):
    rows = [row.format(*pair, price) for price, pair in enumerate(hours, 1)]
    assert read(header + "\n".join(rows[::step]) + "\n") == AUTUMN


def test_an_export_puts_the_day_first_and_its_second_auction_is_left_out():
    span = "03/04/2025 00:00:00 - 03/04/2025 01:00:00,BZN|DE-LU"
    assert read(f"{EXPORT}{span},Sequence 1,5,\n{span},Sequence 2,6,\n") == ["DE-LU 04-02 22:00 60 5.00"]


def test_hours_and_quarters_in_one_table():
    rows = "2025-09-30T21:00;x;DK1;9;25,200001\n2025-10-01T00:00;x;DK1;9;1\n2025-10-01T00:15;x;DK1;9;2\n"
    assert read("TimeUTC;TimeDK;PriceArea;DayAheadPriceDKK;DayAheadPriceEUR\n" + rows) == [
        "DK1 09-30 21:00 60 25.20",
        "DK1 10-01 00:00 15 1.00",
        "DK1 10-01 00:15 15 2.00",
    ]


def test_quarters_that_begin_at_a_local_midnight_in_a_table_in_utc():
    rows = "".join(f"2025-09-30 {time},1\n" for time in ("20:00", "21:00", "22:00", "22:15"))
    assert [price.minutes for price in read_prices(f"time_utc,FI\n{rows}".encode())] == [60, 60, 15, 15]


def test_unknown_zones_come_back_as_they_stand():
    sheet = Worksheet(
        "Prices", ["Time (UTC)", "FI", "ES", "System"], [[datetime.fromisoformat("2027-01-14"), 1, 2, 3]]
    )
    assert [price.zone for price in read_prices(write_workbook([sheet]))] == ["ES", "FI", "System"]
    assert read(DOCUMENT.replace("10Y1001A1001A46L", "10YES-REE------0"))[0].startswith("10YES-REE------0 ")


def test_the_zone_argument_is_for_a_file_that_names_none():
    text = "ID,time_utc,price\n1,2027-01-14 00:00,5\n"
    assert read(text, zone="no1") == ["NO1 01-14 00:00 60 5.00"]
    assert read(DOCUMENT, zone="NO1")[0].startswith("SE3")
    with pytest.raises(InputError, match="does not name its bidding zone"):
        read(text)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_curve_type_a03_repeats_a_price_to_the_next_position_or_the_end(encoding):
    assert [line.split()[-1] for line in read(DOCUMENT.encode(encoding))] == [
        "-1.50",
        "-1.50",
        "7.00",
        "7.00",
    ]


def test_curve_type_a01_leaves_a_gap():
    assert read(DOCUMENT.replace("A03", "A01")) == ["SE3 01-13 23:00 15 -1.50", "SE3 01-13 23:30 15 7.00"]


def test_no_matching_data_is_told_from_other_refusals():
    root = "Acknowledgement_MarketDocument"
    answer = f'<{root} xmlns="urn:x"><Reason><code>999</code><text>{{}}</text></Reason></{root}>'
    with pytest.raises(NoMatchingData):
        read(answer.format("No matching data found for Data item Day-ahead Prices"))
    with pytest.raises(InputError, match="Unauthorized") as refusal:
        read(answer.format("Unauthorized"))
    assert refusal.type is InputError


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,b\n1,2\n", "No table of day-ahead prices"),
        ("time_cet,FI\n", "holds no prices"),
        ("time,FI\n2027-01-14 00:00,1\n", "Row 2, column time: the time zone is not named"),
        ("time_cet,FI\n03/04/2027 00:00,1\n", "day or the month first"),
        ("time_cet,FI\n2027-03-28 02:00,1\n", "does not exist"),
        ("time_cet,FI\n2027-01-14 00:10,1\n", "not the start of a 15-minute period"),
        ("time_cet,FI\n2027-01-14 00:00,cheap\n", "Row 2, column FI: “cheap” is not a number"),
        ("time_cet,FI\n2027-01-14 00:00,25200001\n", "cannot be a price"),
        ("time_cet,FI\n2027-01-14 00:00,1,5\n", "more cells than the header"),
        ("time_cet,FI\n2027-01-14 00:00,1\n2027-01-14 00:00,2\n", "Row 3: FI has two different prices"),
        ("time_cet,SE3 (SEK/MWh)\n2027-01-14 00:00,1\n", "is in SEK"),
        ("hourutc;pricearea;spotpricedkk\n2027-01-14 00:00;DK1;1\n", "is in dkk"),
        (OLD_EXPORT + "14.01.2027 00:00 - 14.01.2027 01:00,1,SEK\n", "is in “SEK”"),
        (OLD_EXPORT + "14.01.2027 00:00 - 15.01.2027 00:00,1,EUR\n", "not 15, 30 or 60 minutes long"),
        ('<!DOCTYPE a [<!ENTITY e "x">]><a>&e;</a>', "DTD or entities"),
        ("<!DOCTYPE a><a/>", "DTD or entities"),
        (DOCUMENT[:400], "damaged or incomplete"),
        (DOCUMENT.replace("A44", "A65"), "not a price document"),
        (DOCUMENT.replace(">A01<", ">A07<"), "holds no prices"),
        (DOCUMENT.replace("EUR", "PLN"), "must be in EUR/MWh"),
        (DOCUMENT.replace(">3<", ">5<"), "not from 1 to 4"),
        (DOCUMENT.replace(">1<", ">2<"), "position 1 is missing"),
        (DOCUMENT.replace("2027-01-14T", "2127-01-14T"), "at most a year"),
    ],
)
def test_faults(text, message):
    with pytest.raises(InputError) as refusal:
        read(text)
    assert message in str(refusal.value)


@pytest.mark.parametrize(
    "sample",
    [
        DOCUMENT,
        EXPORT + "26/10/2025 02:45:00 (CEST) - 26/10/2025 02:00:00 (CET),BZN|FI,Without Sequence,2.18,\n",
    ],
    ids=["document", "export"],
)
def test_fuzzing_finds_no_crash(sample):
    chance, outcomes = random.Random(1), set()
    for _ in range(1500):
        data = bytearray(sample.encode())
        for _ in range(chance.randint(1, 3)):
            at = chance.randrange(len(data))
            data[at : at + chance.randrange(3)] = chance.choice(
                [b"", b"9", b"0", b"-", b",", b"\n", b"\xff", b"<"]
            )
        try:
            outcomes.add(bool(read_prices(bytes(data))))
        except InputError:
            outcomes.add(False)
    assert outcomes == {True, False}


@pytest.mark.parametrize(
    "text",
    [
        DOCUMENT,
        "HourUTC,DK1,XY9,Remark\n2027-01-13 10:00,1,2,fine\n"
        "2027-01-13 11:00,3,n/e,\n2027-01-13 12:00,4,,2 of 3\n",
    ],
)
def test_prices_are_counted_exactly_before_they_are_made(text, monkeypatch):
    monkeypatch.setattr("marketportal.crosszonal.price_files._records._MAX_PRICES", 4)
    assert len(read(text)) == 4
    monkeypatch.setattr("marketportal.crosszonal.price_files._records._MAX_PRICES", 3)
    with pytest.raises(InputError, match="more than 3 prices"):
        read(text)
