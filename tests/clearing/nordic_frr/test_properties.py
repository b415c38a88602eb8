"""What holds for every auction at a gap of 0."""

import random
from collections import Counter
from decimal import Decimal
from functools import cache

import pytest
from msgspec.structs import replace

from clearing.case import at
from clearing.engine import clear
from tests.clearing.nordic_frr.cases import busy_case
from tests.clearing.nordic_frr.plain import aims_reached, best_aims
from tests.clearing.verifier.awkward import awkward_case

SEEDS = [*range(22), 25]  # the last has a bid that is paid as bid


@cache
def cleared(seed):
    case = awkward_case("nordic-frr", seed) if seed % 6 else busy_case(seed, bids=40, demand_mw=12)
    return case, clear(case, gap=0)


def test_the_seeds_reach_every_kind_of_bid_and_outcome():
    seen = set()
    for case, result in map(cleared, SEEDS):
        for bid in (bid for bid in case.bids if bid.id in result.accepted):
            kinds = {"block": bid.length > 1, "pair": bid.link, "group": bid.exclusive, "minimum": bid.min_mw}
            seen |= {kind for kind, has in kinds.items() if has}
        unmet, raised, *_ = aims_reached(case, result)
        outcomes = {"unmet": unmet, "raised": raised, "as bid": any(a.as_bid for a in result.awards)}
        seen |= {name for name, has in outcomes.items() if has}
    assert seen == {"block", "pair", "group", "minimum", "unmet", "raised", "as bid"}


@pytest.mark.parametrize("seed", SEEDS)
def test_each_aim_is_at_its_best_before_the_next(seed):
    case, result = cleared(seed)
    assert aims_reached(case, result) == best_aims(case)
    assert result.bound == result.cost


@pytest.mark.parametrize("seed", SEEDS)
def test_no_accepted_bid_block_or_pair_loses_money(seed):
    case, result = cleared(seed)
    bids, gains = {bid.id: bid for bid in case.bids}, Counter()
    for award in result.awards:
        bid = bids[award.bid]
        gains[(bid.bsp, bid.link) if bid.link else bid.id] += award.mw * (award.price - bid.price)
    assert {name: gain for name, gain in gains.items() if gain < 0} == {}


@pytest.mark.parametrize("seed", SEEDS)
def test_the_tsos_amounts_add_up_to_zero(seed):
    assert sum(cleared(seed)[1].tso_net.values()) == 0


def test_more_border_capacity_is_never_worse():
    gained = 0
    for seed in SEEDS:
        case, result = cleared(seed)
        draw = random.Random(seed)
        wider = [
            replace(
                border,
                ntc_mw=[at(border.ntc_mw, t) + Decimal(draw.choice([0, 7, 40])) for t in range(case.periods)],
            )
            for border in case.borders
        ]
        before = aims_reached(case, result)[:3]
        after = aims_reached(case, clear(replace(case, borders=wider), gap=0))[:3]
        assert after <= before, seed
        gained += after < before
    assert gained > 3


def shuffled(case, *keys):
    draw = random.Random(1)
    return replace(case, **{key: draw.sample(getattr(case, key), len(getattr(case, key))) for key in keys})


@pytest.mark.parametrize("seed", SEEDS)
def test_shuffled_bids_give_the_same_result(seed):
    case, result = cleared(seed)
    assert clear(shuffled(case, "bids", "areas", "demand", "borders"), gap=0) == result


@pytest.mark.parametrize("seed", range(2))
def test_a_day_within_a_gap_depends_neither_on_the_order_nor_on_the_cores(seed, monkeypatch):
    case = busy_case(seed, bids=300, periods=6)
    monkeypatch.setattr("os.cpu_count", lambda: 8)
    result = clear(case, gap=0.002)
    monkeypatch.setattr("os.cpu_count", lambda: 1)
    assert clear(shuffled(case, "bids"), gap=0.002) == result


@pytest.mark.parametrize("periods", [23, 25, 92, 100])
def test_a_block_covers_a_clock_change_day(periods):
    case = busy_case(0, bids=0, periods=periods, demand_mw=1)
    demand = replace(case.demand[0], mw=Decimal(4))
    block = replace(busy_case(0).bids[0], area=demand.area, product=demand.product, period=0, length=periods)
    block = replace(block, mw=Decimal(4), price=Decimal(10), min_mw=None, link=None, exclusive=None)
    minutes = 60 if periods < 26 else 15
    result = clear(replace(case, demand=[demand], bids=[block], period_minutes=minutes, limits=[]))
    assert result.bsp_payments == {"x": 40 * (23 if periods in (23, 92) else 25)}
