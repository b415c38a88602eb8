from datetime import timedelta

import pytest
from django.core.exceptions import PermissionDenied

from marketportal.auctions.procedures import procedure_of
from marketportal.markets.models import Limit
from marketportal.obligations import calls
from marketportal.obligations.days import MarketDay
from marketportal.obligations.merit_order import merit_order
from marketportal.obligations.repurchases import repurchase
from tabular import InputError
from tests import portal
from tests.obligations import nordic
from tests.obligations.nordic import DAWN, MORNING_BEFORE, SECOND, at, offer, order, total
from tests.portal import DAY


@pytest.fixture
def call(alpha, beta, sigma):
    """For 5 MW from 08:00 to 10:00."""
    nordic.clear(SECOND)
    return nordic.open_call(order(alpha, 5, "08:00", "10:00"))


def bought(call):
    lines = call.lines.filter(kind="direct_purchase").order_by("pk")
    return list(lines.values_list("period", "bsp__code", "mw", "amount"))


def test_a_report_is_for_periods_to_come_after_the_second_auction(alpha):
    with pytest.raises(InputError, match="not final yet"):
        calls.report(order(alpha, 1), now=MORNING_BEFORE)
    nordic.clear(SECOND)
    with pytest.raises(InputError, match="08:00–09:00 has begun"):
        calls.report(order(alpha, 1), now=at("08:00"))
    calls.report(order(alpha, 10), now=at("07:59"))
    with pytest.raises(InputError, match="0 MW left"):
        calls.report(order(alpha, 1), now=at("07:59"))


def test_the_prequalified_are_told_but_not_who_cannot_deliver(call, alpha, beta, sigma):
    assert set(calls.invited(call)) == {beta, sigma}
    for bsp in (beta, sigma):
        note = portal.user(bsp).notifications.get()
        assert note.subject == "Call for offers: FCR-N on 2027-01-14, 08:00–10:00"
        assert "up to 5 MW" in note.body
        assert "Alpha" not in note.body


def test_each_period_takes_the_cheapest_offers_and_then_the_earliest(call, alpha, beta, sigma):
    offer(call, beta, 3, 40, "08:00", "10:00", now=DAWN + timedelta(minutes=2))
    offer(call, sigma, 3, 40, "08:00", "10:00", now=DAWN + timedelta(minutes=1))
    offer(call, beta, 2, 12)
    calls.withdraw_offer(offer(call, sigma, 5, 1), now=DAWN)
    nordic.close(call)
    assert bought(call) == [
        (8, "beta", 2, 24),
        (8, "sigma", 3, 120),
        (9, "sigma", 3, 120),
        (9, "beta", 3, 120),
    ]
    assert total(alpha, "amount", kind="repurchase", provisional=False) == -2 * 5 * 40
    assert "You must deliver" in nordic.subjects(sigma)


@pytest.mark.parametrize("buy", [True, False])
def test_without_a_purchase_the_auctions_highest_price_is_charged(call, alpha, sigma, buy):
    if not buy:
        offer(call, sigma, 5, 900)
    nordic.close(call, buy=buy)
    assert bought(call) == []
    assert total(alpha, "amount", kind="repurchase") == -2 * 5 * 15


def test_a_dearer_purchase_raises_earlier_delivery_day_charges_of_that_period_alone(alpha, beta, sigma):
    repurchase(order(alpha, 1), now=MORNING_BEFORE)
    nordic.transferred(order(alpha, 2), beta)
    nordic.clear(SECOND)
    earlier = nordic.open_call(order(alpha, 3, "08:00", "10:00"))
    offer(earlier, sigma, 3, 20, "08:00", "10:00")
    nordic.close(earlier)
    second = portal.auction(SECOND)
    assert [line.amount for line in procedure_of(second).tso_lines(second)] == [-3 * 20, -3 * 20]

    later = nordic.open_call(order(beta, 2), now=at("06:00"))
    offer(later, sigma, 2, 70)
    nordic.close(later)

    assert [line.amount for line in procedure_of(second).tso_lines(second)] == [-5 * 70, -3 * 20]
    assert total(alpha, "amount", kind="repurchase", call=earlier) == -3 * 70 - 3 * 20
    assert total(alpha, "amount", kind="repurchase", call=None) == -15
    assert total(sigma, "amount") == 6 * 20 + 2 * 70
    assert "raised your repurchase charges for 2027-01-14 by 150.00 EUR" in nordic.subjects(alpha)


def test_a_bad_offer_is_refused(call, beta):
    offer(call, beta, 4, 20)
    for terms, cause in [
        (("5.1", 20), "5 MW are needed in 08:00–09:00"),
        ((1, 20, "10:00", "11:00"), "0 MW are needed"),
        ((1, "20.001"), "two decimals"),
        ((1, -1), "from 0 to 9,999.00"),
        ((1, 10_000), "from 0 to 9,999.00"),
        ((3, 20), "you have 2 spare prequalified MW"),
        ((1, 20, "08:00", "09:00", at("05:15")), "not open for offers"),
    ]:
        with pytest.raises(InputError, match=cause):
            offer(call, beta, *terms)
    assert call.offers.count() == 1


def test_the_bsp_that_cannot_deliver_makes_no_offer(call, alpha):
    with pytest.raises(InputError, match="does not answer the call"):
        offer(call, alpha, 1, 20)


def test_an_offer_that_no_longer_fits_is_passed_over(call, beta, sigma):
    offer(call, beta, 5, 10, "08:00", "10:00")
    offer(call, sigma, 5, 20, "09:00", "10:00")
    offer(call, sigma, 4, 30, "09:00", "10:00")
    beta.prequalifications.update(mw=4)
    Limit.objects.create(product=call.product, max_mw=4, first_day=DAY).areas.add(portal.area("SE"))
    assert [verdict.obstacle for verdict in merit_order(call, MarketDay.of(call), now=at("08:00"))] == [
        "The period has begun",
        "Above the BSP's spare prequalified MW",
        "Above the area's maximum",
        "",
    ]
    nordic.close(call, now=at("08:00"))
    assert bought(call) == [(9, "sigma", 4, 120)]


def test_the_areas_tso_closes_a_call_once_and_after_its_deadline(call, sigma):
    kept = offer(call, sigma, 5, 20)
    with pytest.raises(PermissionDenied):
        nordic.close(call, by=nordic.operator("SE"))
    with pytest.raises(InputError, match="may offer until 2027-01-14 05:15 CET"):
        nordic.close(call, now=DAWN)
    nordic.close(call)
    with pytest.raises(InputError, match="closed already"):
        nordic.close(call)
    with pytest.raises(InputError, match="not open"):
        calls.withdraw_offer(kept, now=DAWN)
    assert len(bought(call)) == 1
