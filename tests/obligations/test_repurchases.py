from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal

import pytest

from marketportal.accounts.models import Role
from marketportal.auctions.models import Run
from marketportal.auctions.procedures import procedure_of
from marketportal.markets.models import MarketSettings
from marketportal.obligations.repurchases import repurchase
from marketportal.obligations.unsettled import unsettled
from tabular import InputError
from tests import portal
from tests.obligations import nordic
from tests.obligations.nordic import FIRST, MORNING_BEFORE, SECOND, at, order, total
from tests.portal import DAY


def test_the_second_auction_replaces_a_repurchase_and_fixes_its_charge(alpha, sigma):
    repurchase(order(alpha, "2.5"), now=MORNING_BEFORE)
    market = portal.auction(FIRST).market
    assert total(alpha, "amount", provisional=True) == Decimal("-37.50")
    assert "not known until the second auction" in unsettled(market, DAY, DAY)[0]
    assert "has repurchased FCR-N in DK2" in nordic.subjects(portal.tso("DK"), Role.OPERATOR)

    nordic.bid(sigma, SECOND, "late", "2.5", 40)
    nordic.clear(SECOND)

    assert list(sigma.obligations.values_list("period", "mw")) == [(8, Decimal("2.5"))]
    assert (total(alpha, "mw", period=8), total(alpha, "amount", period=8)) == (Decimal("7.5"), 150 - 100)
    assert unsettled(market, DAY, DAY) == []
    assert "charged 100.00 EUR" in nordic.subjects(alpha)


def test_a_bid_that_is_bought_back_whole_still_sets_the_highest_price(alpha, sigma):
    repurchase(order(alpha, None, "00:00", "24:00"), now=MORNING_BEFORE)
    nordic.bid(sigma, SECOND, "late", 10, 3)
    assert nordic.clear(SECOND).repurchase_charges == {"alpha": 20 * 15}
    assert (total(alpha, "mw"), total(alpha, "amount")) == (0, 0)


def test_charges_in_parts_add_up_to_the_results(alpha, sigma):
    for _ in range(3):
        repurchase(order(alpha, "0.1"), now=MORNING_BEFORE)
    nordic.bid(sigma, SECOND, "late", "0.3", "20.05")  # 2.005 for each part, and 6.015 for all
    assert nordic.clear(SECOND).repurchase_charges == {"alpha": Decimal("6.02")}
    assert total(alpha, "amount", kind="repurchase") == Decimal("-6.02")


def test_the_receiver_of_a_transfer_can_repurchase_it(alpha, beta):
    nordic.transferred(order(alpha, 5), beta)
    repurchase(order(beta, 1), now=MORNING_BEFORE)
    assert nordic.clear(SECOND).repurchase_charges == {"beta": 15}
    earlier = Run.final_of(portal.auction(SECOND)).case().earlier
    assert sorted((row.bsp, row.mw, row.repurchased_mw) for row in earlier if row.period == 8) == [
        ("alpha", 2, 0),
        ("alpha", 3, 0),
        ("beta", 5, 1),
    ]


def test_a_bad_order_changes_nothing(alpha):
    for terms, cause in [
        (("10.1",), "you have 10 MW left in 08:00–09:00"),
        ((1, "08:00", "11:00"), "you have 0 MW left in 10:00–11:00"),
        ((None, "12:00", "13:00"), "you have no FCR-N in DK2 left"),
        (("0.05",), "steps of 0.1 MW"),
        ((-1,), "above 0"),
        ((0,), "above 0"),
        ((1, "08:30"), "not the start of a period"),
        ((1, "09:00", "09:00"), "not after the start"),
        ((1, "08:00", "09:00", DAY + timedelta(40)), "has no auction"),
    ]:
        with pytest.raises(InputError, match=cause):
            repurchase(order(alpha, *terms), now=MORNING_BEFORE)
    assert total(alpha, "mw") == 20


def test_a_repurchase_is_in_time_until_the_instant_of_the_second_gate(alpha):
    gate = at("18:00", days=-1)
    repurchase(order(alpha, 1), now=gate - timedelta(microseconds=1))
    with pytest.raises(InputError, match="closed on 2027-01-13 18:00 CET"):
        repurchase(order(alpha, 1), now=gate)
    nordic.clear(SECOND)
    with pytest.raises(InputError, match="closed on"):
        repurchase(order(alpha, 1), now=MORNING_BEFORE)


def test_an_order_that_is_sent_twice_counts_once(alpha, beta):
    once = order(alpha, 1)
    assert repurchase(once, now=MORNING_BEFORE) == repurchase(once, now=MORNING_BEFORE)
    assert total(alpha, "mw") == 19
    with pytest.raises(InputError, match="reference is in use"):
        repurchase(replace(once, bsp=beta), now=MORNING_BEFORE)


@pytest.mark.parametrize(
    ("day", "minutes", "span", "periods", "charge"),
    [
        (date(2026, 10, 25), 60, ("02:00B", "04:00"), [3, 4], 20),
        (date(2027, 3, 28), 60, ("01:00", "04:00"), [1, 2], 20),
        (DAY, 15, ("01:00", "01:30"), [4, 5], 5),
    ],
)
def test_clock_changes_and_quarter_hours(markets, day, minutes, span, periods, charge):
    MarketSettings.objects.filter(market__code="nordic-fcr").update(period_minutes=minutes)
    alpha, second = nordic.bsp("alpha"), portal.auction(SECOND, day)
    nordic.demand("SE", 5, "00:00", "05:00")
    nordic.bid(alpha, FIRST, "night", 5, 10, "00:00", "05:00", day)
    nordic.clear(FIRST, day)
    repurchase(order(alpha, 1, *span, day), now=at("09:00", day, -1))
    result = portal.clear(second)
    assert sorted(alpha.obligations.filter(kind="repurchase").values_list("period", flat=True)) == periods
    assert -total(alpha, "amount", kind="repurchase") == result.repurchase_charges["alpha"] == charge
    assert procedure_of(second).tso_lines(second) == result.tso_lines != []
