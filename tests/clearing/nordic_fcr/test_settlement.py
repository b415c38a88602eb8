from datetime import date
from decimal import Decimal

import pytest

from clearing.engine import clear
from clearing.nordic_fcr.settlement import Holding, repurchase_charge, tso_lines
from tests.clearing.nordic_fcr.cases import AREAS, PRODUCT, bid, case, earlier, number

LAST_AS_BID, FIRST_AS_CLEARED = date(2024, 1, 31), date(2024, 2, 1)

# DK2 wants 4 MW and holds 2 + 1 at 10 and 16. Sweden wants 6 MW and holds 5 + 3 at 20 and 30.
BIDS = [bid("danish", 2, 10, area="DK2"), bid("swedish", 5, 20)]
EARLIER = [earlier(1, 16, area="DK2"), earlier(4, 30, repurchased=1)]


def amounts(lines):
    return {line.kind: line.amount for line in lines}


def lines(holdings, *, day=FIRST_AS_CLEARED, dk2=4, se=6, hours=1):
    return tso_lines(
        delivery_date=day,
        hours=number(hours),
        areas=AREAS,
        product=PRODUCT,
        period=0,
        demand_mw={"DK2": number(dk2), "SE": number(se)},
        holdings=[Holding(area, number(mw), number(price)) for area, mw, price in holdings],
    )


def test_until_january_2024_bids_get_their_own_price_and_the_tsos_settle_three_sums():
    result = clear(case(BIDS, dk2=4, se=6, earlier=EARLIER, day=LAST_AS_BID))
    assert result.bsp_payments == {"DK2-bsp": 2 * 10, "SE-bsp": 5 * 20}
    # The highest price is 30, and the Danish mean is 36 / 3.
    assert amounts(result.tso_lines) == {"sum_a": -4 * 30, "sum_b": 3 * (30 - 12), "sum_c": 36}
    assert result.tso_net == {"Energinet": -30, "Svk": 30}
    assert result.repurchase_charges == {"SE-bsp": 30}


def test_from_february_2024_bids_get_this_auctions_price_and_the_importer_pays_the_highest():
    result = clear(case(BIDS, dk2=4, se=6, earlier=EARLIER, day=FIRST_AS_CLEARED))
    assert result.bsp_payments == {"DK2-bsp": 2 * 20, "SE-bsp": 5 * 20}
    assert [(line.kind, line.mw, line.price) for line in result.tso_lines] == [("exchange", 1, 30)]
    assert result.tso_net == {"Energinet": -30, "Svk": 30}


@pytest.mark.parametrize(
    ("danish_mw", "swedish_mw", "received"),
    [(1, 8, [-40]), (3, 9, [-20]), (7, 5, [20]), (4.5, 2, [10]), (5, 7, []), (3, 5, []), (4, 6, [])],
)
def test_the_exchange_is_the_smaller_of_deficit_and_surplus(danish_mw, swedish_mw, received):
    found = lines([("DK2", danish_mw, 10), ("SE", swedish_mw, 20)])
    assert [(line.tso, line.amount) for line in found] == [("Energinet", amount) for amount in received]


def test_sum_b_covers_no_more_than_the_danish_demand():
    found = lines([("DK2", 6, 10), ("SE", 4, 20)], day=LAST_AS_BID)
    assert amounts(found) == {"sum_a": -80, "sum_b": 4 * 10, "sum_c": 60}


def test_without_danish_bids_only_sum_a_is_left():
    assert amounts(lines([("SE", 10, 20)], day=LAST_AS_BID)) == {"sum_a": -80}


def test_half_a_cent_rounds_up_although_the_danish_mean_has_no_end():
    # The mean is 0.04 / 0.3, and sum B is (0.15 - mean) x 0.3 = 0.005.
    found = lines([("DK2", 0.1, 0.1), ("DK2", 0.2, 0.15)], day=LAST_AS_BID)
    assert amounts(found)["sum_b"] == Decimal("0.01")


def test_a_bid_that_is_repurchased_in_full_still_sets_the_highest_price():
    assert amounts(lines([("DK2", 0, 50), ("SE", 10, 20)], hours=0.25)) == {"exchange": -4 * 50 / 4}
    holdings = [Holding("DK2", Decimal(0), Decimal("50.10")), Holding("SE", Decimal(1), Decimal(20))]
    assert repurchase_charge(mw=Decimal("0.2"), holdings=holdings, hours=Decimal("0.25")) == Decimal("2.51")
