import io

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from lxml import etree
from openpyxl import load_workbook

from marketportal.accounts.models import Role
from marketportal.auctions import reasons
from marketportal.auctions.gate import close_gate
from marketportal.auctions.models import BidReason
from marketportal.auctions.runs import clear_auction
from marketportal.auctions.unavailability import mark_unavailable
from tests import portal
from tests.api.programs import program
from tests.crosszonal import frr
from tests.explanations.skipping import auction_with_a_skipped_bid

pytestmark = pytest.mark.usefixtures("markets")

TOO_LARGE = (
    "Its 25 MW are more than all the volume at 12.00 or dearer that it could have replaced. "
    "The price is 17.77."
)
ABOVE = "It asks 90.00, and the price in DE is 17.77."


def stored(name):
    return [str(reason) for reason in BidReason.objects.filter(bid__name=name)]


def test_the_page_the_workbook_the_api_and_the_document_give_the_same_reasons():
    auction, client = auction_with_a_skipped_bid(), portal.signed_in(portal.bsp())

    with CaptureQueriesContext(connection) as queries:
        page = client.get(auction.url("auction")).text
    assert not any("case_json" in query["sql"] or "result_json" in query["sql"] for query in queries)
    assert (page.count(TOO_LARGE), page.count(ABOVE), page.count("/proofs/")) == (1, 1, 2)
    skipped = client.get(auction.url("auction"), {"show": "skipped"}).text
    assert (TOO_LARGE in skipped, ABOVE in skipped) == (True, False)

    sheet = load_workbook(io.BytesIO(client.get(auction.url("result_sheet")).content))["By bid"]
    assert [(row[0], *row[-2:]) for row in sheet.iter_rows(min_row=2, max_row=5, values_only=True)] == [
        *[("big", "Indivisible and too large", TOO_LARGE)] * 2,
        *[("dear", "Above the price", ABOVE)] * 2,
    ]

    answer = program(portal.bsp()).get("/api/v1/results/")
    assert answer.json()["results"][1]["reasons"] == [
        {
            "starts_at": "2027-01-14T00:00:00+01:00",
            "ends_at": "2027-01-14T08:00:00+01:00",
            "code": "above_price",
            "text": f"Above the price. {ABOVE}",
            "figures": {"bid_price": "90.00", "area": "DE", "price": "17.77"},
            "proof": None,
        }
    ]

    document = client.get(auction.url("result_document"))
    found = etree.fromstring(document.content).iterfind(".//{*}Reason")
    assert [(code.text, text.text) for code, text in found] == [
        ("B09", f"00:00–04:00: Indivisible and too large. {TOO_LARGE}"),
        ("A95", f"04:00–08:00: Indivisible and too large. {TOO_LARGE}"),
        ("B09", f"00:00–08:00: Above the price. {ABOVE}"),
    ]
    assert not any(word in text for word in ("secret", "beta") for text in (page, answer.text, document.text))


def test_a_groups_winner_goes_by_its_own_name_and_afrr_takes_the_group_from_mfrr():
    portal.demand("DK2", 10, "afrr", "up", start="00:00", end="02:00")
    frr.offer("afrr", "DK2", 10, 5, end="02:00", name="<b>large", exclusive="unit")
    frr.offer("afrr", "DK2", 4, 4, end="02:00", name="small", exclusive="unit")
    company = frr.offer("mfrr", "DK2", 10, 5, end="03:00", name="slow", exclusive="unit")
    for market in ("afrr", "mfrr"):
        portal.clear(portal.auction(market))

    won = "Another bid of its group won. Your bid “<b>large” of the exclusive group “unit” got 10 MW."
    assert stored("small") == [f"00:00–01:00: {won}", f"01:00–02:00: {won}"]
    assert stored("slow") == [
        "00:00–02:00: Taken in aFRR. Its exclusive group was taken in Nordic aFRR by the bid “<b>large”.",
        "02:00–03:00: No price in its area. This auction bought nothing in or for DK2 in this period.",
    ]
    assert "<b>" not in portal.signed_in(company).get(portal.auction("afrr").url("auction")).text


def test_a_block_is_one_reason_that_names_the_period_in_its_way():
    portal.demand("DK2", 3, "afrr", "up", end="02:00", start="00:00")
    frr.offer("afrr", "DK2", 3, 20, end="02:00")
    frr.offer("afrr", "DK2", 40, 10, end="02:00", name="block", block=True, indivisible=True)
    portal.clear(portal.auction("afrr"))
    (reason,) = stored("block")
    assert reason.startswith("00:00–02:00: Indivisible and too large. In 00:00–01:00: Its 40 MW are more")
    assert "That volume is 3 MW." in reason


def test_reasons_wait_for_the_final_result_and_give_the_tsos_ground():
    portal.demand("DK2", 10, "afrr", "up")
    frr.offer("afrr", "DK2", 10, 5, name="withheld")
    frr.offer("afrr", "DK2", 20, 9, name="cut")
    auction = portal.auction("afrr")
    now = auction.gate_closes_at
    close_gate(auction, now=now)
    operator = portal.user(portal.tso("DK"), Role.OPERATOR)
    bids = list(auction.bids.filter(name="withheld"))
    mark_unavailable(auction, bids, operator=operator, reason="Grid {fault} at the site", now=now)
    clear_auction(auction, clock=lambda: now)
    assert (auction.state, stored("withheld"), stored("cut")) == ("review", [], [])

    portal.clear(auction)
    assert stored("withheld") == ["00:00–24:00: Marked unavailable. Grid {fault} at the site"]
    assert len(stored("cut")) == 1


def test_a_result_becomes_final_even_if_it_cannot_be_explained(monkeypatch, caplog):
    monkeypatch.setattr(reasons, "explain", lambda case, result: 1 / 0)
    assert auction_with_a_skipped_bid().is_final
    assert "Explaining" in caplog.text


def test_the_page_joins_equal_awards_in_a_row_and_adds_up_their_pay():
    portal.demand("DK2", 10, "afrr", "up")
    portal.demand("DK2", 0, "afrr", "up", start="02:00", end="03:00")
    company = frr.offer("afrr", "DK2", 12, 5, end="06:00")
    portal.clear(portal.auction("afrr"))
    ((_, awards, kinds),) = (
        portal.signed_in(company).get(portal.auction("afrr").url("auction")).context["rows"]
    )
    assert awards == [("00:00–02:00", 10, 5, False, 100), ("03:00–06:00", 10, 5, False, 150)]
    assert [[line.span for line in kind] for kind in kinds] == [
        ["00:00–02:00", "03:00–06:00"],
        ["02:00–03:00"],
    ]
