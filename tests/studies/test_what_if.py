from datetime import timedelta
from decimal import Decimal

import pytest

from clearing.case import at
from marketportal.auctions.freezing import freeze_case
from marketportal.auctions.models import Run
from marketportal.obligations import repurchases
from marketportal.studies.what_if.changes import BorderChange, BspRemoval, DemandChange, LimitChange, changed
from tests import portal
from tests.crosszonal import frr
from tests.obligations import nordic
from tests.portal import DAY, NOW
from tests.studies import desk
from tests.studies.desk import HOUR, summary

pytestmark = pytest.mark.usefixtures("markets")
COOPERATION = "FCR Cooperation"


def demand(how, amount, **more):
    return DemandChange(how=how, amount=Decimal(amount), **more)


def limit(bound, how, amount, *areas, **more):
    return LimitChange(bound=bound, how=how, amount=Decimal(amount), areas=list(areas), **more)


def border(how, amount, **more):
    return BorderChange(how=how, amount=Decimal(amount), **{"source": "SE4", "target": "DK2"} | more)


def costs(markets, *changes):
    return list(summary(desk.run("what_if", markets, *changes)).values())


def test_each_change_in_the_fcr_cooperation():
    desk.cooperation_day()
    first = {"start": "00:00", "end": "04:00", "area": "AT"}
    expected = [
        ([demand("add", 10, **first)], 9 * 50 + 21 * 10),  # the core share follows: 30 % of 30 MW
        ([demand("percent", "-47.5", area="AT")], 4 * 50 + 7 * 10),  # 10.5 MW round up to 11
        ([demand("add", -500)], 0),
        ([demand("set", 10, **first), demand("percent", 200, **first)], 9 * 50 + 21 * 10),
        ([limit("min_mw", "lift", 0, "AT")], 20 * 10),
        ([limit("min_mw", "percent", 100, "AT")], 12 * 50 + 8 * 10),
        ([limit("max_mw", "set", 8, "DE")], 12 * 50 + 8 * 10),
        ([limit("min_mw", "set", 2, "AT", end="04:00"), demand("add", 10, **first)], 2 * 50 + 28 * 10),
    ]
    for changes, cost in expected:
        assert costs("fcr-cooperation", *changes) == [(440, cost)], changes


def test_without_a_bsp_prices_net_positions_and_shortfall_stand_beside_the_real_ones():
    desk.cooperation_day()
    book = desk.run("what_if", "fcr-cooperation", BspRemoval(bsp="alpha"))
    assert summary(book) == {COOPERATION: (440, 750)}
    assert summary(book, "Shortfall, MW×h") == {COOPERATION: (0, 5 * 4)}
    austria = next(row for row in book["Zones by period"] if row[2] == "AT")
    assert austria[4:] == ["00:00–04:00", 50, 50, 20, 20, 6, 15, -14, -5]
    assert "The cost would rise by 310.00 EUR (70.5%), to 750.00 EUR." in book["About"]
    assert "The BSP alpha makes no bids." in book["About"]


def nordic_day():
    """The first auction buys all 10 MW for two hours. 2 MW come back in one, which the second buys at 30."""
    cheap, dear, late = (nordic.bsp(code) for code in ("cheap", "dear", "late"))
    nordic.demand("DK2", 10)
    nordic.bid(cheap, nordic.FIRST, "a", 6, 10)
    nordic.bid(dear, nordic.FIRST, "b", 4, 20)
    nordic.bid(late, nordic.SECOND, "small", 2, 30)
    nordic.bid(late, nordic.SECOND, "large", 4, 40)
    nordic.clear(nordic.FIRST)
    repurchases.repurchase(nordic.order(cheap, 2), now=nordic.MORNING_BEFORE)
    nordic.clear(nordic.SECOND)


def test_the_second_nordic_auction_buys_what_the_first_then_leaves():
    nordic_day()
    # Without dear, the second buys 4 MW in both hours, and still the 2 MW that cheap handed back.
    assert costs("nordic-fcr", BspRemoval(bsp="dear")) == [(280, 120), (60, 380), (340, 500)]
    # Without cheap there is nothing to hand back: 6 MW in both hours.
    book = desk.run("what_if", "nordic-fcr", BspRemoval(bsp="cheap"))
    assert list(summary(book).values()) == [(280, 160), (60, 440), (340, 600)]
    assert book["Days"][0][-2:] == [0, 0]  # the first auction's shortfall is not the day's


def test_a_day_without_its_second_auction_says_so():
    nordic.clear(nordic.FIRST)
    assert "with its first auction alone" in desk.run("what_if", "nordic-fcr", demand("add", 1))["About"]


def test_mfrr_gets_the_capacity_that_afrr_then_leaves():
    desk.shared_border_day()
    less = demand("add", -4, area="DK2", product="up", market=portal.auction("afrr").market.name, **HOUR)
    book = desk.run("what_if", "afrr mfrr", less)
    assert list(summary(book).values()) == [(101, Decimal("60.6")), (500, Decimal("340.4")), (601, 401)]
    assert [row[1:] for row in book["Exchanges"]] == [
        ["up", "SE4", "DK2", 10, 6, -4],
        ["up", "SE4", "DK2", 0, 4, 4],
    ]

    assert costs("afrr mfrr", border("percent", 100))[-1] == (601, 202)
    assert costs("afrr mfrr", border("set", 25, figure="limit_percent"))[-1] == (601, 202)
    assert costs("afrr mfrr", border("set", 0, source="DK2", target="SE4"))[-1] == (601, 601)
    assert costs("afrr mfrr", border("set", 0, source="DK2", target="SE4", both_ways=True))[-1] == (601, 700)


def test_an_exclusive_group_that_afrr_no_longer_takes_is_back_in_mfrr():
    frr.ntc_everywhere()
    frr.prices()
    for market, price in (("afrr", 20), ("mfrr", 50)):
        portal.demand("DK2", 10, market, "up", **HOUR)
        desk.bid("either", market, "DK2", 10, 5, exclusive="unit")
        desk.bid("home", market, "DK2", 10, price)
    desk.clear("afrr", "mfrr")
    gone = BspRemoval(bsp="either", market=portal.auction("afrr").market.name)
    assert costs("afrr mfrr", gone) == [(50, 200), (500, 50), (550, 250)]


@pytest.mark.parametrize(
    ("play", "codes", "area"),
    [
        (desk.cooperation_day, "fcr-cooperation", "DE"),
        (nordic_day, "nordic-fcr", "DK2"),
        (desk.shared_border_day, "afrr mfrr", "DK2"),
    ],
)
def test_without_an_effective_change_the_study_equals_the_real_result(play, codes, area):
    play()
    idle, loose = demand("percent", 0), limit("max_mw", "set", 100, area)  # the second makes it clear again
    book = desk.run("what_if", codes, idle, loose)
    real = sum(sum(run.result().bsp_payments.values()) for run in Run.objects.filter(state="final"))
    assert book["Days"][0][4:7] == [real, real, 0]
    assert all(row[2] == row[3] for row in book["Summary"])
    assert all(row[5::2] == row[6::2] for row in book["Zones by period"])
    assert all(row[-2] == row[-1] for row in book.get("Exchanges by period", []))
    assert book["About"].count("altered nothing") == 1


def test_a_span_leaves_out_days_without_a_result_and_says_so():
    desk.cooperation_day()
    desk.cooperation_day(DAY + timedelta(2))
    book = desk.run("what_if", "fcr-cooperation", BspRemoval(bsp="alpha"), last_day=DAY + timedelta(2))
    assert [(row[0].day, *row[1:4]) for row in book["Days"]] == [(14, 440, 750, 310), (16, 440, 750, 310)]
    assert "for want of a final result: 2027-01-15." in book["About"]


@pytest.mark.parametrize(("day", "periods"), [(DAY, [1, 2]), (frr.SPRING, [1]), (frr.AUTUMN, [1, 2, 3])])
def test_hours_follow_the_clock(day, periods):
    auction = portal.auction("nordic-fcr-1", day)
    change = demand("set", "1.5", area="SE", product="fcr-n", start="01:00", end="03:00")
    case, _ = changed(freeze_case(auction, now=NOW).case, auction, [change])
    found = [(row.area, row.product, t) for row in case.demand for t in range(case.periods) if at(row.mw, t)]
    assert found == [("SE", "fcr-n", period) for period in periods]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (limit("min_mw", "set", 500, "AT"), "the minimum of 500 MW in AT would be above its maximum of 120"),
        (limit("max_mw", "set", 50, "AT", "DE"), "overlap, but neither lies inside the other"),
    ],
)
def test_changes_that_cannot_hold_fail_with_their_cause(change, cause):
    desk.cooperation_day()
    study = desk.finish(desk.start("what_if", "fcr-cooperation", change))
    assert study.state == "failed"
    assert "FCR Cooperation for 2027-01-14" in study.error
    assert cause in study.error
