import pytest

from clearing.nordic_fcr.deferred import default_curve
from tests.clearing.nordic_fcr.cases import PRODUCT, number, step


def curve(history, *, demand_mw=100):
    auctions = [[(number(mw), number(price)) for mw, price in offers] for offers in history]
    return default_curve(product=PRODUCT, period=0, history=auctions, demand_mw=number(demand_mw))


@pytest.mark.parametrize("history", [[], [[]], [[], [(0.1, 5)]]])
def test_nothing_is_deferred_without_a_tenth_of_a_mw_on_average(history):
    assert curve(history) == []


def test_the_curve_is_the_average_offer_cheapest_first():
    assert curve([[(6, 20), (3, 10)], [], [(9, 10)]]) == [step(4, 10), step(2, 20)]


def test_the_curve_ends_at_half_of_the_demand():
    assert curve([[(3, 10), (3, 20), (3, 30)]], demand_mw=8.3) == [step(3, 10), step(1.1, 20)]


def test_only_the_last_seven_auctions_count():
    assert curve([[(70, 1)], [(7, 5)], *[[]] * 6]) == [step(1, 5)]


def test_offers_too_small_for_a_step_add_up():
    assert curve([[(0.1, 1), (0.1, 2), (0.1, 3), (0.1, 4)], []]) == [step(0.1, 2), step(0.1, 4)]


def test_a_long_curve_becomes_ten_steps_of_the_same_cost():
    assert curve([[(1, price) for price in range(20)]]) == [step(2, 2 * i + 0.5) for i in range(10)]
