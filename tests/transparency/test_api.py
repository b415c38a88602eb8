from datetime import datetime

import pytest
from django.utils import timezone

from marketportal.auctions.gate import close_gate
from marketportal.auctions.runs import clear_auction
from marketportal.publications.models import Withholding
from marketportal.transparency.posting import documents_of
from tests import portal
from tests.api.documents import assert_valid, needs_schemas
from tests.crosszonal import frr
from tests.portal import DAY
from tests.transparency.reading import ask, cooperation, documents, many_bids, nordic_fcr, texts

SYMMETRIC = {"flowDirection.direction": "A03"}


def no_match(response):
    assert (response.status_code, response["Content-Type"]) == (200, "application/xml")
    return texts(response.content, "text")[0].removeprefix("No matching data found: ")


@needs_schemas
def test_every_kind_of_document_is_valid(markets, client):
    auctions = [*nordic_fcr(), cooperation(), many_bids(2)]
    written = [document.write() for auction in auctions for document in documents_of(auction)]

    assert {texts(each, "type")[0] for each in written} == {"A15", "A81"}
    for document in [*written, ask(client, area="FI").content, ask(client, "\x00<").content]:
        assert_valid(document)
    assert documents(ask(client))[0] in written


def test_nothing_shows_before_a_result_is_final_and_nothing_names_a_bsp(markets, client):
    auction = frr.import_to_zealand("afrr", 30)
    close_gate(auction, now=auction.gate_closes_at)
    clear_auction(auction, clock=lambda: auction.gate_closes_at)
    assert auction.state == "review"
    for kind in ("A15", "A81"):
        assert no_match(ask(client, kind, "DK2")).startswith("nothing of that kind is published for DK2")

    portal.clear(auction)
    (bids,) = documents(ask(client, area="DK2"))
    assert (texts(bids, "quantity"), texts(bids, "secondaryQuantity")) == (["30.0"] * 24, ["100.0"] * 24)
    assert b"bsp-" not in bids.lower()
    assert b"DK2 up" not in bids


def test_withheld_bids_are_left_out_until_that_is_lifted(markets, client):
    many_bids(2)
    assert documents(ask(client))
    where = {"area": portal.area("SE4"), "product": portal.product("afrr", "up")}
    Withholding.objects.create(**where, first_day=DAY, last_day=DAY, entered_at=timezone.now())

    assert no_match(ask(client))
    assert documents(ask(client, "A81"))
    Withholding.objects.update(lifted_at=timezone.now())
    assert documents(ask(client))


def test_pages_from_any_offset(markets, client):
    many_bids(103), many_bids(2, DAY + frr.ONE_DAY)

    def page(offset):
        found = documents(ask(client, periodEnd="202701142301", offset=offset))
        return [[int(number) for number in texts(each, "TimeSeries/{*}mRID")] for each in found]

    assert page(0) == [list(range(1, 101))]
    assert page(4) == [list(range(5, 104)), [1]]
    assert page(100) == [[101, 102, 103], [1, 2]]
    assert page(104) == [[2]]
    assert no_match(ask(client, offset=103)) == "the answer has 103 series, and the offset is past them."
    assert "Ask for pages with offset=0" in ask(client).text


def test_symmetric_bids_are_sent_on_request_and_by_the_hour(markets, client, clock):
    clock.move_to(datetime.fromisoformat("2027-10-28T12:00Z"), tick=False)
    cooperation(frr.AUTUMN)
    day = {"periodStart": None, "periodEnd": None, "TIMEINTERVAL": "2027-10-31T10:00Z/2027-10-31T11:00Z"}

    assert "flowDirection.direction=A03" in no_match(ask(client, area="FR", process="A52", **day))
    (bids,) = documents(ask(client, area="FR", process="a52", **day, **SYMMETRIC))
    assert texts(bids, "procurement_Price.amount") == ["80.25"] * (5 + 4)
    assert texts(bids, "Period/{*}timeInterval/*") == ["2027-10-30T22:00Z", "2027-10-31T07:00Z"]
    assert "whole product" in texts(bids, "text")[0]


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"documentType": None}, "documentType: it is missing."),
        ({"documentType": "A44"}, "is not A15 or A81"),
        ({"processType": "A46"}, "is not A52 or A51 or A47"),
        ({"processType": ["A51", "A47"]}, "processType: it is given twice"),
        ({"area_Domain": "SE4"}, "is not an EIC code"),
        ({"area_Domain": "10Y1001A1001A47\x00"}, "is not an EIC code"),
        ({"documentType": "A81"}, "controlArea_Domain: it is missing."),
        ({"periodStart": "20270113"}, "is not a time in UTC"),
        ({"periodStart": "202702302300"}, "is not a time in UTC"),
        ({"periodEnd": "999912312359"}, "is not a time in UTC"),
        ({"periodEnd": "202701132300"}, "end is not after its start"),
        ({"periodEnd": "202802010000"}, "limit of 370 days"),
        ({"timeInterval": "2027-01-13T23:00Z/2027-01-14T23:00Z"}, "Give either"),
        ({"offset": "-1"}, "is not a whole number"),
        ({"offset": "9" * 5000}, "is not a whole number"),
        ({"in_Domain": "x"}, "is no parameter of document type A15"),
    ],
)
def test_a_bad_query_is_told_its_fault(db, client, changes, cause):
    response = ask(client, **changes)

    assert response.status_code == 400
    assert cause in " ".join(texts(response.content, "text"))


def test_a_sound_query_without_an_answer_is_told_why(markets, client):
    assert "not the EIC code of an area" in no_match(ask(client, area="PL"))
    assert "leave psrType out" in no_match(ask(client, "A81", psrType="A04"))
