import io
from datetime import timedelta

import openpyxl
import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.urls import reverse

from marketportal.markets.models import Notice, Series
from tests import portal
from tests.portal import DAY, NOW, entry, submit


@pytest.fixture
def alpha(markets):
    company = portal.bsp()
    portal.prequalify(company)
    portal.user(company)
    return company


def home(company):
    return portal.signed_in(company).get(reverse("auctions"))


def bid_on(company, days_before):
    day = DAY - timedelta(days_before)
    submit(company, entry(delivery_date=day), at=portal.auction(day=day).gate_opens_at)


def test_the_next_gate_shows_what_is_offered(alpha):
    portal.prequalify(alpha, "FI", 100, "afrr", "up")
    up = {"market": "afrr", "area": "FI", "product": "up"}
    submit(
        alpha,
        entry("a", 5, **up),
        entry("b", 7, exclusive="g", **up),
        entry("c", 9, end="1", exclusive="g", **up),
    )
    submit(alpha, entry("day", 3, end="24:00"))
    assert [(gate.bids, gate.offered) for gate in home(alpha).context["next_gates"]] == [
        (3, ["aFRR up: 12 to 14 MW in 4 of 24 periods"]),
        (1, ["FCR: 3 MW all day"]),
    ]


def test_a_warning_where_the_bsp_usually_bids(alpha):
    for back in (0, 3, 4, 5, 6):
        portal.auction(day=DAY - timedelta(back))
    bid_on(alpha, 3)
    assert "You usually bid here" not in home(alpha).text
    bid_on(alpha, 5)
    assert "You usually bid here" in home(alpha).text
    assert "You usually bid here" not in home(portal.bsp("beta")).text
    bid_on(alpha, 0)
    assert "You usually bid here" not in home(alpha).text


def test_current_notices_of_the_bsps_markets(alpha):
    portal.auction()
    for title, code, hours in [
        ("ours", "fcr-cooperation", 1),
        ("all", "", 1),
        ("old", "", 0),
        ("other", "afrr", 1),
    ]:
        series, until = Series.objects.filter(code=code).first(), NOW + timedelta(hours=hours)
        Notice.objects.create(title=title, series=series, published_at=NOW, current_until=until)
    assert {notice.title for notice in home(alpha).context["notices"]} == {"ours", "all"}


def test_more_days_and_bids_cost_the_home_page_no_more_queries(alpha):
    client, counts = portal.signed_in(alpha), []
    for ahead in (0, 1, 2):
        submit(alpha, *(entry(str(n), 1, delivery_date=DAY + timedelta(ahead)) for n in range(1 + ahead * 5)))
        with CaptureQueriesContext(connection) as queries:
            client.get(reverse("auctions"))
        counts.append(len(queries))
    assert len(set(counts)) == 1


def test_the_result_as_letter_chart_and_workbook(alpha):
    auction, beta = portal.auction(), portal.bsp("beta")
    portal.prequalify(beta)
    for area in auction.areas:
        portal.demand(area, 13 if area == "DE" else 0, first_day=DAY)
    submit(alpha, entry("=cheap", 10, 20, end="08:00"), entry("cut", 10, "31.50"), entry("dear", 5, 40))
    submit(beta, entry("secret", 1, "7.77"))
    client = portal.signed_in(alpha)
    assert client.get(auction.url("result_sheet")).status_code == 404
    portal.clear(auction)

    assert portal.user(alpha).notifications.get(subject__contains="final").body.splitlines()[:2] == [
        "Your awards are paid 578.00 EUR. Bids accepted: 2 of 3.",
        "FCR in DE: 10 to 12 MW in 2 of 6 periods, at 20.00 to 31.50 EUR/MW, for 578.00 EUR.",
    ]
    [chart] = client.get(auction.url("auction")).context["charts"]
    assert [list(trace.values[:2]) for trace in chart.traces] == [[12, 10], [31.5, 20]]
    assert home(alpha).context["results"] == [(auction, 3, 2, 578)]
    workbook = openpyxl.load_workbook(io.BytesIO(client.get(auction.url("result_sheet")).content))
    assert [(row[0], *row[8:12]) for row in workbook["By bid"].values][1:] == [
        ("=cheap", "accepted", 10, 31.5, 315),
        ("=cheap", "accepted", 10, 20, 200),
        ("cut", "in part", 2, 31.5, 63),
        ("dear", "not accepted", 0, None, None),
        ("Total", None, None, None, 578),
    ]
    assert ("DE", "FCR", "00:00", "04:00", 12, 31.5, 378) in workbook["By period"].values
    [plot] = workbook["By period"]._charts
    assert plot.series[0].val.numRef.f == "'By period'!$E$6:$E$11"
