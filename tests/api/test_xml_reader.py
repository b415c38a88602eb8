import json
import os
import random
from dataclasses import replace
from datetime import date
from decimal import Decimal
from enum import StrEnum
from pathlib import Path
from xml.etree import ElementTree

import pytest
from django.core.management import CommandError, call_command
from lxml import etree

from marketportal.accounts.models import Company
from marketportal.bids.xml import document as reader
from marketportal.bids.xml import layout
from marketportal.bids.xml.acknowledgement import rejection
from marketportal.bids.xml.document import read_bid_document
from marketportal.bids.xml.elements import MAX_FAULTS
from marketportal.iec import codes
from marketportal.markets.clock import Clock
from tests.api.documents import XSD, assert_valid, document, needs_schemas, series
from tests.portal import NOW, entry

XS = "{http://www.w3.org/2001/XMLSchema}"
VERSIONS = ["7:1", "7:2", "7:4"]
PLAIN = entry("a", 10, "11.90", "00:00", "02:00", market="afrr", area="SE3", product="up", row=1)
RICH = (
    series("Älv", block="A01", min_mw=4, resource="sub_area:north"),
    series("b", divisible="A02", link="pair", direction="A02", resource="Unit 7"),
    series("c", exclusive="turbine", min_mw=10),
    series("d", mw=0, price=None),
)


def bids(data):
    read = read_bid_document(data)
    assert read.faults == []
    return read.entries


def causes(data):
    read = read_bid_document(data)
    return [fault.cause for fault in read.placed(read.faults)]


@pytest.mark.parametrize("version", VERSIONS)
def test_every_term_is_read(version):
    assert bids(document(*RICH, version=version)) == [
        replace(PLAIN, bid_id="Älv", block=True, min_mw=4, sub_area="north"),
        replace(PLAIN, bid_id="b", indivisible=True, link="pair", product="down", row=2),
        replace(PLAIN, bid_id="c", exclusive="turbine", indivisible=True, row=3),
        replace(PLAIN, bid_id="d", mw=0, price=0, row=4),
    ]


@needs_schemas
@pytest.mark.parametrize("version", VERSIONS)
def test_the_reader_knows_the_schemas_elements(version):
    assert_valid(document(*RICH, version=version))
    schema = etree.parse(XSD / f"iec62325-451-7-reservebiddocument_v{version.replace(':', '_')}.xsd")
    for name, known in ((layout.ROOT, layout.HEADER), ("BidTimeSeries", layout.SERIES)):
        elements = schema.find(f"{XS}complexType[@name='{name}']").iter(f"{XS}element")
        required = {e.get("name").replace("_Measure_", "_Measurement_"): e.get("minOccurs") for e in elements}
        assert required.keys() <= known.keys()
        assert {required[tag] for tag, child in known.items() if child.required} == {"1"}


@needs_schemas
def test_our_codes_are_in_the_code_lists():
    lists = etree.parse(XSD / "urn-entsoe-eu-wgedi-codelists.xsd")
    for ours in (each for each in StrEnum.__subclasses__() if each.__module__ == codes.__name__):
        listed = lists.find(f"{XS}simpleType[@name='Standard{ours.__name__}List']").iter(f"{XS}enumeration")
        assert set(ours) <= {value.get("value") for value in listed}


@pytest.mark.parametrize(
    ("process", "market", "business", "direction", "expected"),
    [
        ("A52", "nordic-fcr-1", "C26", "A03", ("nordic-fcr-1", "fcr-n")),
        ("A52", "FCR", "C27", "A01", ("FCR", "fcr-d-up")),
        ("A52", None, "C27", "A02", ("FCR", "fcr-d-down")),
        ("A52", "fcr-cooperation", "A95", "A03", ("fcr-cooperation", "fcr")),
        ("A52", "fcr-cooperation", "B74", "A03", ("fcr-cooperation", "fcr")),
        ("A51", None, "A96", "A02", ("afrr", "down")),
        (None, "MFRR", "A97", "A01", ("mfrr", "up")),
    ],
)
def test_markets_and_products(process, market, business, direction, expected):
    [bid] = bids(document(series(market=market, business=business, direction=direction), process=process))
    assert (bid.market, bid.product) == expected


def test_only_an_fcr_price_may_stand_in_the_energy_price():
    fcr = document(series(market="FCR", business="C27"), process="A52")
    assert bids(fcr.replace(b"price.amount", b"energy_Price.amount")) == bids(fcr)
    assert "has one price" in causes(document(series().replace("price.amount", "energy_Price.amount")))[0]


def test_the_manuals_example():
    example = (Path(__file__).parents[2] / "docs" / "xml.md").read_text().split("```")[1].removeprefix("xml")
    assert bids(example.encode()) == [replace(PLAIN, bid_id="Hydro night", mw=20, end=Clock(60))]


def test_a_minimum_duration_and_a_currency():
    [bid] = bids(document(series(block="A01", shortest="PT90M", currency="SEK")))
    assert (bid.min_hours, bid.currency) == (Decimal("1.5"), "SEK")


@pytest.mark.parametrize(
    ("start", "end", "resolution", "points", "expected"),
    [
        ("2027-10-31T00:00Z", "2027-10-31T01:00Z", "PT15M", 4, "2027-10-31 02:00A 02:00B"),
        ("2027-10-30T22:00Z", "2027-10-31T23:00Z", "PT1H", 25, "2027-10-31 00:00 24:00"),
        ("2027-10-30T22:00Z", "2027-10-31T03:00Z", "PT4H", 1, "2027-10-31 00:00 04:00"),
        ("2027-10-30T22:00Z", "2027-10-31T03:00Z", "PT5H", 1, "2027-10-31 00:00 04:00"),
        ("2027-03-28T00:00Z", "2027-03-28T01:00Z", "PT60M", 1, "2027-03-28 01:00 03:00"),
        ("2027-03-27T23:00Z", "2027-03-28T22:00Z", "PT4H", 6, "2027-03-28 00:00 24:00"),
        ("2027-03-28T23:00+02:00", "2027-03-28T22:00:00Z", "PT1H", 1, "2027-03-28 23:00 24:00"),
    ],
)
def test_both_clock_changes(start, end, resolution, points, expected):
    one = series(start=start, end=end, resolution=resolution, points=points)
    [bid] = bids(document(one, span=(start, end)))
    assert f"{bid.delivery_date} {bid.start} {bid.end}" == expected


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("<divisible>A01", "<divisible>yes", "divisible: “yes” is not taken here; write A01 or A02"),
        ("<divisible>A01</divisible>", "", "divisible: Bid_TimeSeries needs this element"),
        ("</divisible>", "</divisible><divisible>A02</divisible>", "divisible: it is given twice"),
        ("</divisible>", "</divisible><blockbid>A01</blockbid>", "“blockbid” is not an element"),
        ("</divisible>", "</divisible><status><value>A11</value></status>", "“A11” is not taken"),
        ("<Period>", "<Linked_BidTimeSeries><mRID>x</mRID></Linked_BidTimeSeries><Period>", "no such term"),
        ("<Period>", "<stepIncrementQuantity>5</stepIncrementQuantity><Period>", "in steps of 1 MW"),
        ("11.90", "11,90", "price.amount: “11,90” is not a number"),
        ("11.90", "12", "price.amount: a series is one bid"),
        ("<position>2", "<position>3", "one Point for each position from 1 to 2"),
        ("PT60M", "PT45M", "not a whole number of steps of PT45M"),
        ("PT60M", "PT0M", "not a whole number of steps"),
        ("01:00Z", "01:00", "is not a time in UTC"),
        ("2027-01-14T01:00Z", "2027-01-15T01:00Z", "this one's ends at 2027-01-14T23:00Z"),
        ("2027-01-14T01:00Z", "2027-01-13T22:00Z", "the end is not after the start"),
        ("10Y1001A1001A46L", "SE3", "“SE3” is not the EIC code of an area"),
        ("MAW", "KWT", "write MAW"),
        ("B74", "C26", "C26 with direction A01 is no product here"),
        ("afrr", "mfrr", "mfrr is of process A47, and the document of A51"),
        ("EUR", "NOK", "currency_Unit.name: “NOK” is neither"),
    ],
)
def test_a_fault_names_its_series_and_element(old, new, expected):
    [cause] = causes(document(series("good"), series("bad").replace(old, new, 1)))
    assert cause.startswith("Series 2 “bad”, ")
    assert expected in cause


def test_periods_that_adjoin_are_one_bid():
    later = series(start="2027-01-14T01:00Z", end="2027-01-14T03:00Z")
    period = later[later.index("<Period>") : later.index("</Bid_TimeSeries>")]
    two = series().replace("<Period>", period + "<Period>")
    assert str(bids(document(two))[0].end) == "04:00"
    assert "gap or overlap" in causes(document(two.replace("<Period>", period + "<Period>", 1)))[0]


@pytest.mark.parametrize(
    ("data", "expected"),
    [
        (document(series(), series()), "series 1 has the same mRID"),
        (document(series(price=None)), "a price is required"),
        (document(series(), span=("2027-01-14T23:00Z", "2027-01-15T23:00Z")), "outside the document's"),
        (document(series(), kind="A37"), "The document, type: “A37” is not taken here; write A24 or B40"),
        (document(), "has no Bid_TimeSeries"),
        (document(series())[:-40], "damaged or incomplete"),
        (b"", "damaged or incomplete"),
        (b"<Invoice/>", "where a ReserveBid_MarketDocument is expected"),
        (b'<!DOCTYPE a [<!ENTITY e "x">]><a>&e;</a>', "DTD or entities"),
        (b"<!DOCTYPE a><a/>", "DTD or entities"),
        (b"<a>" * 100_000, "nested more than 20"),
        (document("<a/>" * 500_000), "more than 500,000 elements and attributes"),
        (document("<a " + 'b="" ' * 500_000 + "/>"), "more than 500,000 elements and attributes"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_document_is_refused_with_its_cause(data, expected):
    [cause] = causes(data)
    assert expected in cause


def test_series_and_faults_are_limited(monkeypatch):
    assert len(causes(document("<Bid_TimeSeries/>" * 1000))) == MAX_FAULTS + 1
    monkeypatch.setattr(reader, "MAX_SERIES", 3)
    assert causes(document(*RICH)) == ["The XML has more than 3 Bid_TimeSeries. Split it up."]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_as_an_editor_saves_it(encoding):
    saved = "\r\n" + document(*RICH).decode().replace(">A01<", "> a01\n<").replace("\n", "\r\n")
    assert bids(saved.encode(encoding)) == bids(document(*RICH))


def test_a_declared_code_page_is_believed_unless_the_file_is_utf_8():
    text = document(series("Hőerőmű")).decode().replace("UTF-8", "ISO-8859-2")
    assert [bids(text.encode(saved))[0].bid_id for saved in ("iso-8859-2", "utf-8")] == ["Hőerőmű"] * 2
    [mixed] = causes(document(series("Älv"), series("b")).replace(b">b<", b">\xe5<"))
    assert mixed.endswith("Save the file again as UTF-8.")


def test_check_bids_reads_xml_without_a_database(tmp_path, capsys):
    path = tmp_path / "bids.xml"
    path.write_bytes(document(series()))
    call_command("check_bids", path)
    [bid] = json.loads(capsys.readouterr().out)
    assert (bid["delivery_date"], bid["end"], bid["price"]) == (str(date(2027, 1, 14)), "02:00", 11.9)
    path.write_bytes(document(series(price="1.234")))
    with pytest.raises(CommandError, match=r"Series 1 “a”, price.amount: 1.234 has more than two decimals"):
        call_command("check_bids", path)


_ODD = [
    *("", " ", "0", "-1", "1e9", "NaN", "9" * 5000, "0." + "0" * 17, "٣", "x" * 700, "a\tb", "<&>", "\x85"),
    *("PT0S", "P999DT9999H", "PT1S", "PT4H", "P1Y", "-PT1H", "FCR", "B40", "A52", "C27", "A03", "sub_area:"),
    *("2000-01-01T00:00+23:59", "2199-12-31T23:59Z", "2027-02-30T00:00Z", "2027-10-31T00:30Z", "10" * 9),
]


def mutated(rng):
    """A document with a few elements changed, dropped, doubled or moved, and at times with damaged bytes."""
    root = ElementTree.fromstring(document(*RICH, series("e", block="A01", shortest="PT1H")))
    for _ in range(rng.randint(1, 4)):
        parent, child = rng.choice([(parent, child) for parent in root.iter() for child in parent])
        other = rng.choice(list(root.iter()))
        match rng.randrange(7):
            case 0:
                parent.remove(child)
            case 1:
                parent.append(ElementTree.fromstring(ElementTree.tostring(rng.choice([child, other]))))
            case 2:
                child.tag = other.tag
            case 3:
                child.clear()
                child.text = other.text
            case _:
                text = rng.choice(_ODD)
                for each in list(root.iter(child.tag)) if rng.random() < 0.5 else [child]:
                    each.text = text
    data = bytearray(ElementTree.tostring(root, rng.choice(["utf-8", "utf-8", "utf-16", "cp1252"])))
    for _ in range(rng.choice([0, 0, 0, 1, 5])):
        data[rng.randrange(len(data))] = rng.randrange(256)
    return bytes(data)


def test_fuzzing_finds_no_crash():
    rng, refused, documents = random.Random(62325), 0, int(os.environ.get("FUZZ_DOCUMENTS", 400))
    for _ in range(documents):
        read = read_bid_document(mutated(rng))
        assert read.faults or len(read.entries) == len(read.series_ids)
        if read.placed(read.faults):
            refused += 1
            answer = rejection(read, read.faults, bsp=Company(code="alpha"), now=NOW)
            (assert_valid if XSD.is_dir() else ElementTree.fromstring)(answer)
    assert 0 < refused < documents
