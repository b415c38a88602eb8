import random
from decimal import Decimal

import pytest
from msgspec.structs import replace

from clearing.engine import clear
from clearing.files import to_json
from clearing.nordic_fcr import selection
from tests.clearing.nordic_fcr.cases import PRODUCT, bid, case, earlier, limit, random_case, step
from tests.clearing.nordic_fcr.enumeration import best_aims, result_aims


@pytest.mark.parametrize("seed", range(80))
def test_no_allocation_is_better_and_none_is_below_the_bound(seed, monkeypatch):
    auction = random_case(seed)
    best = best_aims(auction)
    exact = clear(auction, gap=0)
    assert result_aims(auction, exact) == best
    assert exact.bound == exact.cost

    monkeypatch.setattr(selection, "_FEW_OFFERS", 0)
    near = clear(auction, gap=0.2)
    assert result_aims(auction, near)[0] == best[0]
    assert near.bound <= exact.cost <= near.cost
    assert near.cost - near.bound <= near.cost / 5 + Decimal("0.01")


@pytest.mark.parametrize("gap", [0, 0.01])
@pytest.mark.parametrize("seed", range(5))
def test_the_order_of_the_input_leaves_no_trace(seed, gap):
    auction = random_case(seed, bids=70, periods=8)
    rng = random.Random(seed)
    lists = {key: getattr(auction, key) for key in ("areas", "demand", "bids", "earlier", "deferred")}
    shuffled = replace(auction, **{key: rng.sample(rows, len(rows)) for key, rows in lists.items() if rows})
    first, second = clear(auction, gap=gap), clear(replace(shuffled, limits=auction.limits[::-1]), gap=gap)
    assert to_json(first) == to_json(second)


def test_a_dearer_bid_wins_where_it_overshoots_less():
    result = clear(case([bid("large", 10, 5), bid("small", 2, 20)], se=2))
    assert result.accepted == {"small": [2]}
    assert result.prices["DK2"][PRODUCT] == [20]


def test_a_block_runs_twice_but_never_for_less_than_its_minimum():
    auction = case([bid("block", 1, 10, length=7, least=2)], se=[1, 0, 0, 0, 0, 0, 1], periods=7)
    assert clear(auction).accepted == {"block": [1, 1, 0, 0, 0, 1, 1]}


def test_a_first_auction_defers_what_is_expected_to_be_cheaper_and_ignores_minimums():
    bids = [bid("cheap", 2, 5), bid("dear", 2, 9, area="DK2")]
    result = clear(case(bids, se=3.5, deferred=[step(1, 8), step(1, 6)], limits=[limit(["DK2"], low=2)]))
    assert result.accepted == {"cheap": [2]}
    assert result.cost == 2 * 5 + 6 + 8 / 2
    assert not result.unmet_minimums
    assert result.tso_net is None


def test_a_maximum_that_the_first_auction_passed_leaves_no_room():
    bids = [bid("danish", 1, 1, area="DK2"), bid("swedish", 1, 9)]
    held = [earlier(3, 4, area="DK2")]
    result = clear(case(bids, se=5, earlier=held, limits=[limit(["DK2"], high=2), limit(["SE"], low=4)]))
    assert result.accepted == {"swedish": [1]}
    assert result.shortfall[PRODUCT] == [1]
    assert [(unmet.areas, unmet.mw) for unmet in result.unmet_minimums] == [(["SE"], [3])]


@pytest.mark.parametrize("minutes", [60, 15])
@pytest.mark.parametrize("hours", [23, 24, 25])
def test_each_period_of_a_day_is_paid_for_its_length(hours, minutes):
    periods = hours * 60 // minutes
    singles = [bid(f"single {t}", 2, 30 if t < periods - 1 else 6, period=t) for t in range(periods)]
    bids = [bid("all day", 2, 10, length=periods, least=3), *singles]
    result = clear(case(bids, se=2, periods=periods, period_minutes=minutes))
    assert result.accepted == {"all day": [2] * (periods - 1) + [0], f"single {periods - 1}": [2]}
    assert result.bsp_payments == {"SE-bsp": 2 * 10 * hours - Decimal(2 * 4 * minutes) / 60}


@pytest.mark.parametrize("gap", [0, 0.0001])
def test_of_many_equally_dear_bids_the_earliest_are_taken(gap):
    bids = [bid(f"b{index}", 0.5, 10, minute=200 - index) for index in range(200)]
    assert clear(case(bids, se=2), gap=gap).accepted.keys() == {"b196", "b197", "b198", "b199"}


def test_equally_dear_bids_make_way_for_a_limit_without_the_whole_program(monkeypatch):
    monkeypatch.delattr(selection, "_solve_whole")
    bids = [bid(f"b{index}", 1, 10, area="DK2" if index < 50 else "SE", minute=index) for index in range(100)]
    result = clear(case(bids, se=5, limits=[limit(["DK2"], high=2)]))
    assert result.accepted.keys() == {"b0", "b1", "b50", "b51", "b52"}
