"""Two worlds that differ only in what is secret must look the same to the public, byte for byte."""

from datetime import timedelta

import pytest
from django.db import transaction

from marketportal.auctions.gate import close_gate
from marketportal.auctions.runs import clear_auction
from marketportal.markets.models import Area, MarketSettings
from marketportal.publications.models import Withholding
from tests import portal
from tests.crosszonal import frr
from tests.portal import DAY, NOW
from tests.publications.public import everything_public, rows

# One product, period and span stand for their like, and JSON for the formats that have the same rows.
ALIKE = (
    r"product=(down|fcr-d)|period=|first=|history/\?|algorithms|/(mfrr|nordic-fcr-2)/|(?<!bids)\.(csv|xlsx)"
)
MARKETS = [
    ("afrr", "afrr", "up", "SE4"),
    ("fcr-cooperation", "fcr-cooperation", "fcr", "DE"),
    ("nordic-fcr-1", "nordic-fcr", "fcr-n", "SE"),
]


@pytest.fixture(params=MARKETS, ids=lambda market: market[0])
def world(request, markets, clock):
    series, market, product, area = request.param
    MarketSettings.objects.update(needs_approval=True)
    MarketSettings.objects.get(market__code="afrr").areas.set(Area.objects.filter(code__in=["DK2", "SE4"]))
    frr.ntc_everywhere(300)
    portal.demand("DK2" if series == "afrr" else area, 20, market, product)
    others = "|".join(f"/{other[0]}/" for other in MARKETS if other[0] != series)

    def seen(bids, *, final):
        with transaction.atomic():
            clock.move_to(NOW)
            for order, (bsp, name, mw, price) in enumerate(bids):
                company = portal.bsp(bsp, area[:2])
                portal.prequalify(company, area, 100, market, product)
                bid = portal.entry(name, mw, price, market=series, area=area, product=product)
                portal.submit(company, bid, at=NOW + timedelta(minutes=order))
            auction = portal.auction(series)
            clock.move_to(auction.gate_closes_at + timedelta(minutes=2))
            if final:
                portal.clear(auction)
            else:
                close_gate(auction, now=auction.gate_closes_at)
                clear_auction(auction, clock=lambda: auction.gate_closes_at)
                assert auction.runs.get().state == "verified"
            found = everything_public(skip=f"{ALIKE}|{others}")
            assert auction.url("result") in found
            transaction.set_rollback(True)
        return found

    return seen


def test_nothing_public_depends_on_who_bid_under_which_name_or_when(world):
    one = world([("alpha", "x", 12, 5), ("beta", "y", 3, 5), ("beta", "z", 5, "7.77")], final=True)
    other = world([("zeta", "c", 5, "7.77"), ("gamma", "b", 3, 5), ("zeta", "a", 12, 5)], final=True)
    assert one == other
    assert sum("7.77" in text for url, text in one.items() if "/accepted-bids." in url) == 3


def test_nothing_public_depends_on_the_bids_before_the_result_is_final(world):
    assert world([("alpha", "x", 20, 5)], final=False) == world([("alpha", "x", 3, 9)], final=False)


def test_a_results_files_do_not_exist_while_it_waits_for_approval(markets, client):
    auction = frr.import_to_zealand("afrr", 5)
    close_gate(auction, now=auction.gate_closes_at)
    clear_auction(auction, clock=lambda: auction.gate_closes_at)
    assert auction.runs.get().state == "verified"
    for key in "prices", "accepted-bids", "allocations", "shortfall", "capacity-used":
        assert client.get(f"{auction.url('result')}{key}.json").status_code == 404


def test_withheld_bids_are_on_no_page_and_in_no_file_and_the_public_reads_why(markets):
    alpha = portal.bsp()
    portal.prequalify(alpha)
    portal.prequalify(alpha, "BE")
    bids = portal.entry("a", 7, "11.23"), portal.entry("b", 9, 50), portal.entry("c", 4, 3, area="BE")
    portal.submit(alpha, *bids)
    portal.clear(auction := portal.auction())
    skip = f"{ALIKE}|/afrr/|/nordic"
    assert "11.23" in str(rows(auction.url("result"), "accepted-bids"))
    Withholding.objects.create(
        area=portal.area("DE"),
        product=portal.product(),
        first_day=DAY,
        last_day=DAY,
        reason="Few <b>bidders",
        approval="Decision 17",
        entered_at=NOW,
    )
    found = everything_public(skip=skip)
    assert [url for url, text in found.items() if "11.23" in text or "Decision 17" in text] == []
    assert "withholds the accepted bids of DE: Few &lt;b&gt;bidders" in found[auction.url("result")]
    assert [row["area"] for row in rows(auction.url("result"), "accepted-bids")] == ["BE"]
