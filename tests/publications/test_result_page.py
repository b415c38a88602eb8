from decimal import Decimal

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.urls import reverse

from marketportal.markets.models import Demand, MarketSettings
from marketportal.reports.models import Benefit, CapacityUse
from tests import portal
from tests.crosszonal import frr
from tests.portal import DAY, NOW, entry, submit
from tests.publications.public import rows

pytestmark = pytest.mark.usefixtures("markets")


def figures(auction, key, *columns, period=0):
    row = rows(auction.url("result"), key)[period]
    return [row[column] if isinstance(row[column], str | None) else str(row[column]) for column in columns]


def test_each_figure_of_an_fcr_cooperation_result(client):
    Demand.objects.all().delete()
    portal.demand("DE", 20)
    portal.demand("BE", 10)
    alpha, auction = portal.bsp(), portal.auction()
    portal.prequalify(alpha)
    portal.prequalify(alpha, "BE")
    submit(alpha, entry("a", 7, 10), entry("b", 50, "31.31"), entry("c", 10, 90, area="BE"))
    assert figures(auction, "demand", "de") == ["20.0"]
    assert {"where": "BE", "minimum_mw": 3, "maximum_mw": 110}.items() <= next(
        row for row in rows(auction.url("result"), "limits") if row["where"] == "BE"
    ).items()

    portal.clear(auction)
    # Belgium buys its core share of 3 MW at home. Germany's 27 MW cost (7 x 10 + 20 x 31.31) / 27 = 25.785.
    assert figures(auction, "prices", "be", "de", "cbmp") == ["90.00", "31.31", "31.31"]
    assert figures(auction, "volumes", "de", "all_areas") == ["27.0", "30.0"]
    assert figures(auction, "bid-prices", "de", "at", "all_areas") == ["25.79", None, "32.21"]
    assert figures(auction, "net-positions", "be", "de") == ["-7.0", "7.0"]
    # Nothing is offered in the second period, so nothing is exchanged.
    assert figures(auction, "shortfall", "be", "de", "all_areas", period=1) == ["10.0", "20.0", "30.0"]
    assert figures(auction, "net-positions", "be", "de", period=1) == ["0.0", "0.0"]
    with CaptureQueriesContext(connection) as queries:
        page = client.get(auction.url("result"))
    assert "Demand for FCR is not met in 5 of 6 periods, by up to 30 MW" in page.text
    assert not [query for query in queries if "_json" in query["sql"]]


def test_the_second_nordic_auctions_net_position_counts_the_first():
    portal.demand("DK2", 4, "nordic-fcr", "fcr-n")
    portal.demand("SE", 6, "nordic-fcr", "fcr-n")
    alpha = portal.bsp("alpha", "SE")
    portal.prequalify(alpha, "SE", 100, "nordic-fcr", "fcr-n")
    first, second = portal.auction("nordic-fcr-1"), portal.auction("nordic-fcr-2")
    for auction, mw in (first, 7), (second, 2):
        submit(alpha, entry(mw=mw, market=auction.series.code, area="SE", product="fcr-n"))
        portal.clear(auction)
    assert figures(first, "net-positions", "dk2", "se") == ["-4.0", "1.0"]
    assert figures(second, "net-positions", "dk2", "se") == ["-4.0", "3.0"]
    assert figures(second, "shortfall", "all_areas") == ["1.0"]
    assert "se" not in rows(second.url("result"), "shortfall")[0]


def test_each_figure_of_allocated_capacity_and_its_use(client):
    frr.ntc_everywhere(300)
    frr.prices(DK2="47.25")
    portal.clear(auction := frr.import_to_zealand("afrr", 40))
    page = auction.url("result")
    assert rows(page, "allocations")[0] == {
        "border": "SE4 → DK2",
        "delivery_day": "2027-01-14",
        "start_cet_cest": "00:00",
        "end_cet_cest": "01:00",
        "start_utc": "2027-01-13T23:00:00Z",
        "end_utc": "2027-01-14T00:00:00Z",
        "ntc_mw": 300,
        "allocated_mw": 30,
        "earlier_market_mw": 0,
        "limit_applied": 10,
        "limit": "",
        "congested": "yes",
        "forecast_value_eur_mw_h": Decimal("8.25"),
        "price_up_eur_mw_h": 40,
        "price_down_eur_mw_h": None,
        "congestion_income_eur": 1200,
        "flow_based_price_eur_mw_h": None,
        "at_the_flow_based_price_eur": None,
        "decided_cet_cest": "2027-01-13 08:00 CET",
        "decided_utc": "2027-01-13T07:00:00Z",
    }
    assert figures(auction, "exchanges", "se4_dk2") == ["30.0"]
    assert rows(page, "exchanges", "?product=down") == []
    assert figures(auction, "border-limits", "default", "mark_up_eur_mw_h") == ["10", "1"]
    assert figures(auction, "capacity-used", "used_mw", "released_mw") == [None, None]
    assert "Not computed yet. It is published by 2027-01-21." in client.get(page).text

    CapacityUse.objects.create(
        allocation=auction.allocations.get(mw=30, period=0), used_mw=12, entered_at=NOW
    )
    for area, saved, gained in ("DK2", 600, 476), ("SE4", 5, -1):
        Benefit.objects.create(
            **{"auction": auction, "product": auction.products["up"], "area": portal.area(area), "period": 0},
            **{"bsp_surplus_gained": 0, "congestion_income": 0, "day_ahead_cost": 0},
            cost_saved=saved,
            welfare_gained=gained,
        )
    assert figures(auction, "capacity-used", "used_mw", "released_mw") == ["12.0", "18.0"]
    assert figures(auction, "cost-saved", "dk2", "all_areas") == ["600.00", "605.00"]
    assert figures(auction, "welfare-gained", "se4", "all_areas") == ["-1.00", "475.00"]


def test_a_flow_based_day_shows_its_elements_and_the_border_that_they_congest(client):
    frr.ntc(1000)
    header = "element,from,to,delivery_date,ram_mw,ptdf_SE4,ptdf_DK2"
    frr.upload(frr.operator(), "element_upload", f"{header}\nCable,SE4,DK2,{DAY},100,0.1,-0.4")
    portal.clear(auction := frr.import_to_zealand("afrr", 40))
    # 20 MW fill the cable. Each saves 50 - 10.10, and loads it with 0.5 MW.
    assert figures(auction, "elements", "element", "load_mw", "shadow_price_eur_mw_h") == [
        "Cable",
        "10.00000",
        "79.8000",
    ]
    columns = "congested", "flow_based_price_eur_mw_h", "at_the_flow_based_price_eur"
    assert figures(auction, "allocations", *columns) == ["yes", "39.90", "798.00"]
    assert "20 MW from SE4 to DK2, congested" in client.get(auction.url("result")).text


@pytest.mark.parametrize(
    ("day", "minutes", "count", "at", "times"),
    [
        (frr.SPRING, 60, 23, 1, ["01:00", "03:00", "2027-03-28T00:00:00Z", "2027-03-28T01:00:00Z"]),
        (frr.AUTUMN, 15, 100, 11, ["02:45A", "02:00B", "2027-10-31T00:45:00Z", "2027-10-31T01:00:00Z"]),
    ],
)
def test_a_day_of_change_has_each_of_its_periods(client, clock, day, minutes, count, at, times):
    MarketSettings.objects.filter(market__code="afrr").update(period_minutes=minutes)
    clock.move_to(portal.auction("afrr", day).gate_opens_at)
    portal.clear(auction := frr.import_to_zealand("afrr", 5, day))
    for key in "prices", "accepted-bids":
        assert len(rows(auction.url("result"), key)) == count
        assert (
            figures(auction, key, "start_cet_cest", "end_cet_cest", "start_utc", "end_utc", period=at)
            == times
        )
    assert f"accepted bids, {times[0]}–{times[1]}" in client.get(auction.url("result"), {"period": at}).text
    assert "accepted bids, 00:00–" in client.get(auction.url("result"), {"period": count}).text


def test_the_front_page_leads_to_the_auctions_and_wrong_addresses_are_not_found(client):
    auction = portal.auction()
    page = auction.url("result")
    assert client.get("/").url == reverse("markets")
    for path in (reverse("markets"), reverse("calendar", args=["fcr-cooperation"])):
        assert page in client.get(path).text
    assert rows("/markets/fcr-cooperation/", "calendar")[0]["gate_closes_utc"] == "2027-01-13T07:00:00Z"
    wrong = ["/markets/fcr-cooperation/2027-02-30/", "/markets/none/history/", f"{page}?product=up"]
    for path in [*wrong, f"{page}demand.pdf", f"{page}none.csv"]:
        assert client.get(path).status_code == 404
