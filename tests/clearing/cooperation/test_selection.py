import random
from decimal import Decimal

import pytest
from msgspec.structs import replace

from clearing.cooperation.auction import clear
from clearing.files import to_json
from tests.clearing.cooperation.cases import bid, case, limit, random_case
from tests.clearing.cooperation.enumeration import Rules, taken_mw


def accepted(*args):
    return {name: mw for name, (mw,) in clear(case(*args)).accepted.items()}


@pytest.mark.parametrize("seed", range(300))
def test_no_allocation_that_the_rules_allow_is_better(seed):
    auction = random_case(seed)
    result, rules = clear(auction), Rules(auction)
    taken = taken_mw(auction, result)
    assert rules.allows(taken)
    assert rules.aims(taken) == rules.best()
    assert (result.shortfall["fcr"][0], result.cost) == rules.aims(taken)[:2]
    assert {area: prices["fcr"][0] for area, prices in result.prices.items()} == rules.prices(taken)


@pytest.mark.parametrize("seed", range(30))
def test_the_order_of_the_input_changes_nothing(seed):
    auction, rng = random_case(seed, bids=30, demand_mw=10), random.Random(seed)

    def shuffled(rows):
        return rng.sample(rows, len(rows))

    other = replace(
        auction,
        areas=shuffled(auction.areas),
        demand=shuffled(auction.demand),
        bids=shuffled(auction.bids),
        limits=shuffled([replace(row, areas=shuffled(row.areas)) for row in auction.limits]),
    )
    assert to_json(clear(other)) == to_json(clear(auction))


def test_without_bids_all_demand_is_unmet_and_there_is_no_price():
    result = clear(case({"A": 5, "B": 3}, [], [limit("A", 2, 9)]))
    assert (result.shortfall, result.cbmp, result.accepted) == ({"fcr": [8]}, [None], {})
    assert result.tso_net == {"TSO A": 0, "TSO B": 0}


def test_without_demand_not_even_a_free_bid_is_accepted():
    assert accepted({"A": 0}, [bid("free", "A", 5, 0)]) == {}


def test_a_maximum_of_zero_shuts_an_area_out():
    bids = [bid("cheap", "A", 5, 1), bid("dear", "B", 5, 9)]
    assert accepted({"A": 2, "B": 2}, bids, [limit("A", high=0)]) == {"dear": 4}


def test_demand_stays_unmet_rather_than_a_divisible_bid_being_rejected_paradoxically():
    bids = [bid("small", "A", 3, 1), bid("fits", "A", 10, 5, whole=True)]
    assert accepted({"A": 10}, bids, [limit("A", high=10)]) == {"small": 3}


def test_the_earliest_bid_is_served_even_if_that_needs_the_latest_as_well():
    bids = [
        bid("first", "A", 1, 7, minute=1),
        bid("second", "A", 5, 7, whole=True, minute=2),
        bid("third", "A", 4, 7, minute=3),
    ]
    assert accepted({"A": 5}, bids) == {"first": 1, "third": 4}


def test_a_bid_without_a_time_ranks_last():
    assert accepted({"A": 1}, [bid("a", "A", 1, 7), bid("b", "A", 1, 7, minute=9)]) == {"b": 1}


def test_a_cent_counts_at_the_price_limit():
    bids = [
        bid("early", "A", 25, "99999", whole=True, minute=1),
        bid("late", "A", 1, "99999", whole=True, minute=2),
        bid("rest", "A", 23, "99999", whole=True, minute=2),
        bid("cheaper", "A", 1, "99998.99", whole=True, minute=2),
    ]
    assert clear(case({"A": 25}, bids)).cost == Decimal("2499974.99")


def test_groups_nest_to_any_depth():
    areas = [f"Z{depth:02}" for depth in range(40)]
    bids = [bid(area, area, 3, 100 - depth) for depth, area in enumerate(areas)]
    limits = [limit(areas[depth:], high=40 - depth) for depth in range(1, 40)]
    assert accepted(dict.fromkeys(areas, 1), bids, limits) == dict.fromkeys(areas, 1)
