"""Each speed-up leaves the optimum as it is."""

from itertools import product

import pytest

from clearing.cooperation import model, relaxation, selection, ties
from clearing.cooperation.auction import clear
from clearing.cooperation.knapsack import least_cost_alone
from clearing.cooperation.period import cost, split
from clearing.cooperation.relaxation import Relaxation, least_shortfall_mw, whole_window
from clearing.solver import Infeasible
from tests.clearing.cooperation.cases import random_case
from tests.clearing.cooperation.enumeration import Rules, taken_mw

WITHOUT = {
    "settled lots": (model, "_deciding_lots", lambda group, window: group.lots),
    "regret window": (relaxation, "_within", lambda low, high, *_: (low, high)),
    "first window": (selection, "_FIRST_OPEN_LOTS", 10**6),
    "dead levels": (ties._Ties, "_close_dead_levels", lambda self: None),
    "room": (ties._Ties, "_has_room", lambda *_: True),
    "guess": (ties._Ties, "_guess", lambda *_: None),
    "runs of empty turns": (ties._Ties, "_is_empty", lambda *_: False),
}


@pytest.mark.parametrize("seed", range(25))
def test_the_optimum_is_the_same_without_each_reduction(seed, monkeypatch):
    auction = random_case(seed, bids=30, sizes=(1, 2, 3, 7, 12), demand_mw=20)
    monkeypatch.setattr(selection, "_FIRST_OPEN_LOTS", 2)

    def aims():
        return Rules(auction).aims(taken_mw(auction, clear(auction)))

    with_all = aims()
    for name, patch in WITHOUT.items():
        with monkeypatch.context() as patched:
            patched.setattr(*patch)
            assert aims() == with_all, name


def allocations(lots):
    for volumes in product(*(range(0, lot.mw + 1, lot.step_mw) for lot in lots)):
        yield dict(zip(lots, volumes, strict=True))


def by_bid(auction, allocation):
    taken = {}
    for lot, left_mw in allocation.items():
        for bid in lot.bids:
            taken[bid.id] = min(left_mw, bid.mw)
            left_mw -= taken[bid.id]
    return [taken[bid.id] for bid in auction.bids]


@pytest.mark.parametrize("seed", range(100))
def test_every_allowed_allocation_lies_in_the_window_of_its_cost(seed):
    auction = random_case(seed, bids=6)
    (period,), rules = split(auction), Rules(auction)
    allowed = [each for each in allocations(period.lots) if rules.allows(by_bid(auction, each))]
    assert allowed
    for allocation in allowed:
        shortfall_mw = period.missing_mw(allocation)[period.root]
        assert shortfall_mw >= least_shortfall_mw(period)
        relaxed = Relaxation(period, whole_window(period, shortfall_mw=shortfall_mw))
        assert cost(allocation) >= relaxed.bound
        window = relaxed.window(cost(allocation) - relaxed.bound)
        assert all(low <= allocation[lot] <= high for lot, (low, high) in window.lots.items())
        volumes = period.volumes_mw(allocation)
        assert all(low <= volumes[group] <= high for group, (low, high) in window.groups.items())


@pytest.mark.parametrize("seed", range(100))
def test_the_knapsack_finds_the_cheapest_way_to_fill_a_group(seed):
    lots = split(random_case(seed, bids=6))[0].lots
    low_mw, high_mw, worth = seed % 7, seed % 7 + seed % 5, lots[seed % len(lots)].price
    costs = [
        cost(each) - worth * sum(each.values())
        for each in allocations(lots)
        if low_mw <= sum(each.values()) <= high_mw
        and not any(
            a.divisible and each[a] < a.mw and each[b] and a.price < b.price for a in lots for b in lots
        )
    ]
    if costs:
        assert least_cost_alone(lots, low_mw=low_mw, high_mw=high_mw, worth=worth) == min(costs)
    else:
        with pytest.raises(Infeasible):
            least_cost_alone(lots, low_mw=low_mw, high_mw=high_mw, worth=worth)
