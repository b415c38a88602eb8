import io
import json
import random
from dataclasses import replace
from datetime import date
from decimal import Decimal
from pathlib import Path

import pytest
from django.core.management import CommandError, call_command

from marketportal.bids.entry import BidEntry
from marketportal.bids.management.commands import check_bids
from marketportal.bids.sheet import COLUMNS, read_bid_sheet, write_bid_sheet
from marketportal.bids.wellformed import faults_of
from marketportal.markets.clock import Clock

EXAMPLE = Path(__file__).parent / "bids.csv"
BIDS, _ = read_bid_sheet(EXAMPLE.read_bytes())
ROW = {
    **{"bid_id": "a", "market": "afrr", "delivery_date": "2027-01-14", "area": "FI", "product": "up"},
    **{"start": "08:00", "end": "10:00", "mw": "5", "price": "9.5"},
}
SPRING, AUTUMN = "2027-03-28", "2027-10-31"


def read(*changes):
    rows = [ROW | change for change in changes]
    return read_bid_sheet("\n".join(map(";".join, [rows[0], *(row.values() for row in rows)])).encode())


def test_the_example():
    assert len(BIDS) == 8
    assert BIDS[0] == BidEntry(
        bid_id="Älvkarleby night",
        market="nordic-fcr-1",
        delivery_date=date(2027, 1, 14),
        area="SE",
        product="fcr-n",
        start=Clock(0),
        end=Clock(360),
        mw=Decimal("2.5"),
        price=Decimal("215.5"),
        currency="SEK",
        block=True,
        min_hours=Decimal(3),
        row=2,
    )


@pytest.mark.parametrize("encoding", ["cp1252", "utf-16", "utf-8-sig"])
def test_as_a_nordic_excel_saves_it(encoding):
    text = EXAMPLE.read_text("utf-8").replace(",", ";").replace(".", ",").replace("\n", "\r\n")
    text = text.replace("2027-01-14", "14.01.2027").replace("yes", "Ja").replace("1048", "1\xa0048")
    text = text.replace("afrr", "aFRR").replace("NO2", " no2").replace("24:00", "00:00").replace("SEK", "sek")
    assert read_bid_sheet(text.encode(encoding)) == (BIDS, [])


@pytest.mark.parametrize(
    ("change", "column", "cause"),
    [
        ({"mw": "-1"}, "mw", "negative"),
        ({"mw": "1e12"}, "mw", "out of range"),
        ({"price": "9.505"}, "price", "can mean 9.505 or 9505"),
        ({"price": "9.5051"}, "price", "more than two decimals"),
        ({"price": ""}, "price", "required, unless mw is 0"),
        ({"price": "9,50 €"}, "price", "leave out the unit"),
        ({"currency": "DKK"}, "currency", "neither EUR nor SEK"),
        ({"min_mw": "6"}, "min_mw", "above the bid's 5 MW"),
        ({"min_hours": "3"}, "min_hours", "longer than the bid"),
        ({"bid_id": "x" * 101}, "bid_id", "at most 100"),
        ({"link": "a\tb"}, "link", "control character"),
        ({"end": "08:00"}, "end", "not after the start"),
        ({"delivery_date": "soon", "start": "02:00A"}, "delivery_date", "not a date"),
        ({"delivery_date": AUTUMN, "start": "02:00"}, "start", "occurs twice"),
        ({"delivery_date": AUTUMN, "start": "02:00B", "end": "02:45A"}, "end", "not after the start"),
        ({"delivery_date": SPRING, "start": "02:15"}, "start", "does not exist"),
        ({"delivery_date": SPRING, "start": "02:00", "end": "03:00"}, "end", "does not exist"),
        ({"start": "02:00A"}, "start", "not repeated"),
    ],
)
def test_faults(change, column, cause):
    entries, [fault] = read(change)
    assert (entries, fault.row, fault.column) == ([], 2, column)
    assert cause in fault.cause


def test_all_faults_are_listed_beside_the_good_rows():
    entries, faults = read({"mw": "x", "price": "-1", "end": "07:00"}, {"bid_id": "b"}, {})
    assert [entry.bid_id for entry in entries] == ["b"]
    assert [(f.row, f.column) for f in faults] == [(2, "mw"), (2, "price"), (2, "end"), (4, "bid_id")]
    assert faults[-1].cause == "row 2 has the same bid_id"


def test_a_withdrawal_needs_no_price():
    [entry], faults = read({"mw": "0", "price": "", "min_mw": "5"})
    assert (entry.mw, entry.price, faults) == (0, 0, [])


def test_a_currency_in_the_heading_of_the_prices_counts():
    text = EXAMPLE.read_text("utf-8").replace("price", "Price (SEK/MW)").replace("6.25,EUR", "6.25,")
    entries, faults = read_bid_sheet(text.encode())
    assert [entry.currency for entry in entries] == ["SEK", "SEK"]
    assert {fault.cause for fault in faults} == {"the heading of the prices says SEK"}


@pytest.mark.parametrize(
    "change",
    [{"mw": Decimal("NaN")}, {"price": Decimal("1e40")}, {"delivery_date": date.max}, {"bid_id": "a\xa0b"}],
)
def test_what_only_a_form_can_send(change):
    assert [fault.column for fault in faults_of(replace(BIDS[0], **change))] == list(change)


def test_a_download_uploads_again_unchanged():
    autumn = {"delivery_date": date.fromisoformat(AUTUMN), "start": Clock(120, "A"), "end": Clock(120, "B")}
    bids = [*BIDS, replace(BIDS[3], bid_id="=1+1", link="007", price=Decimal("0.07"), row=10, **autumn)]
    assert read_bid_sheet(write_bid_sheet(bids)) == (bids, [])


def test_the_template_holds_no_bids():
    assert read_bid_sheet(write_bid_sheet([])) == ([], [])


def test_an_unreadable_file_has_one_fault():
    entries, [fault] = read_bid_sheet(write_bid_sheet(BIDS)[:2000])
    assert entries == []
    assert "damaged" in fault.cause


def test_fuzzing_finds_no_crash_and_lets_no_malformed_bid_through():
    chance = random.Random(1)
    pieces = [
        b"",
        b",",
        b";",
        b'"',
        b"\n",
        b"\r",
        b"\0",
        b"\xff",
        b"-",
        b".",
        b":",
        b"9999",
        b"e9",
        b"A",
        b"#N/A",
    ]
    for _ in range(1000):
        data = bytearray(EXAMPLE.read_bytes())
        for _ in range(chance.randint(1, 6)):
            at = chance.randrange(len(data))
            data[at : at + chance.randrange(4)] = chance.choice(pieces)
        entries, faults = read_bid_sheet(bytes(data))
        assert entries or faults
        assert not any(list(faults_of(entry)) for entry in entries)
        assert len({entry.bid_id for entry in entries}) == len(entries)


def test_check_bids_prints_json():
    output = io.StringIO()
    call_command(check_bids.Command(), EXAMPLE, stdout=output)
    pool = json.loads(output.getvalue())[2]
    assert list(pool) == [column.name for column in COLUMNS]
    assert (pool["end"], pool["mw"], pool["price"], pool["indivisible"]) == ("24:00", 12, 1048.75, True)


def test_check_bids_names_faults(tmp_path):
    path = tmp_path / "bids.csv"
    with pytest.raises(CommandError, match="cannot be opened"):
        call_command(check_bids.Command(), path)
    path.write_bytes(EXAMPLE.read_bytes().replace(b"7.35", b"cheap"))
    with pytest.raises(CommandError, match="Row 6, column price: “cheap” is not a number"):
        call_command(check_bids.Command(), path)
