from datetime import date, timedelta
from decimal import Decimal

import pytest
from django.urls import reverse

from marketportal.accounts.models import Role
from marketportal.auctions.expected_cost import curves_of, history_of
from marketportal.auctions.models import Run
from marketportal.markets.models import ExchangeRate
from tests import portal
from tests.obligations import nordic
from tests.obligations.nordic import FIRST, SECOND, at
from tests.portal import DAY


def past(bsp, day, *bids, **more):
    for number, terms in enumerate(bids):
        nordic.bid(bsp, SECOND, str(number), *terms, day=day, **more)
    nordic.clear(SECOND, day)


def curves(day=DAY):
    auction = portal.auction(FIRST, day)
    return {
        str(curve.period.start_clock): [(step.mw, step.price) for step in curve.steps]
        for curve in curves_of(auction, history_of(auction))
        if curve.steps
    }


def test_the_curve_is_the_average_of_the_last_seven_second_auctions(sigma):
    nordic.demand("SE", 10)
    past(sigma, DAY - timedelta(9), (70, 1))  # the eighth
    past(sigma, DAY - timedelta(8), (14, 10), (70, 30, "08:00", "09:00"))
    ExchangeRate.objects.create(day=date(2026, 1, 1), sek_per_eur=10, stored_at=at("12:00", days=-30))
    past(sigma, DAY - timedelta(7), (7, 200), currency="SEK", block=True)
    for back in range(6, 1, -1):
        past(sigma, DAY - timedelta(back))
    # A seventh of each offer, and at 08:00 no more than half of the 10 MW.
    assert curves() == {"08:00": [(2, 10), (1, 20), (2, 30)], "09:00": [(2, 10), (1, 20)]}

    nordic.bid(sigma, FIRST, "base", 7, 5)
    nordic.bid(sigma, FIRST, "dearer than the curve", 3, 14)  # 42 against 2 x 10 + 1 x 20
    assert nordic.clear(FIRST).shortfall["fcr-n"][8] == 0
    assert nordic.total(sigma, "mw", auction__delivery_date=DAY) == 14


@pytest.mark.parametrize(
    ("then", "span", "day", "expected"),
    [
        (date(2026, 10, 24), ("02:00", "03:00"), date(2026, 10, 25), ["02:00A", "02:00B"]),
        (date(2026, 10, 25), ("03:00", "04:00"), date(2026, 10, 26), ["03:00"]),
        (date(2027, 3, 28), ("03:00", "04:00"), date(2027, 3, 29), ["02:00", "03:00"]),
    ],
)
def test_history_goes_by_the_clock(sigma, then, span, day, expected):
    nordic.demand("SE", 10, "00:00", "24:00")
    past(sigma, then, (1, 10, *span))
    assert list(curves(day)) == expected


def test_without_history_the_first_auction_buys_everything(alpha):
    run = Run.final_of(portal.auction(FIRST))
    assert run.case().deferred == []
    assert "buys all of the demand" in run.remarks[0]


@pytest.fixture
def desk(sigma):
    nordic.demand("SE", 10)
    past(sigma, DAY - timedelta(2), (4, 10))
    client = portal.signed_in(portal.tso("SE"), Role.OPERATOR)
    client.url = reverse("admin:auctions_expectedcost_change", args=[portal.auction(FIRST).pk])
    client.save = lambda **more: client.post(
        client.url, {"start": "08:00", "end": "09:00", "reason": "Dry week"} | more, follow=True
    )
    return client


def test_an_operator_sees_overwrites_and_restores_the_curve(desk):
    page = desk.get(desk.url).text
    assert all(text in page for text in ("1 second auction,", "2027-01-12", "4 at 10.00", "Offers of 4 MW"))
    assert "Dry week" in desk.save(steps="2,5\t30,10\r\n\r\n1;12\r\n").text
    assert curves() == {"08:00": [(1, 12), (Decimal("2.5"), Decimal("30.1"))], "09:00": [(4, 10)]}
    desk.save(steps="", end="10:00")
    assert curves() == {}
    desk.save(restore="")
    assert curves() == {"08:00": [(4, 10)]}


def test_a_bad_or_late_curve_is_refused(desk, clock):
    for terms, cause in [
        ({"steps": "1 2\n3"}, "Step 2 is not two numbers"),
        ({"steps": "1 two"}, "is not a number"),
        ({"steps": "0.05 2"}, "in steps of 0.1"),
        ({"steps": "1 10000"}, "from 0 to 9,999.00"),
        ({"steps": "1 1\n" * 51}, "at most 50 steps"),
        ({"start": "10:00"}, "not after the start"),
    ]:
        assert cause in desk.save(**terms).text
    clock.move_to(at("00:30", days=-1))
    assert "the curve is fixed" in desk.save(steps="1 1").text
    assert not portal.auction(FIRST).curve_overwrites.exists()


def test_a_final_auction_shows_the_curve_that_it_used(desk):
    nordic.clear(FIRST)
    nordic.demand("SE", 2)
    assert "4 at 10.00" in desk.get(desk.url).text


def test_other_markets_tsos_do_not_see_the_curve(desk):
    assert portal.signed_in(portal.tso("DE"), Role.OPERATOR).get(desk.url).status_code == 404
