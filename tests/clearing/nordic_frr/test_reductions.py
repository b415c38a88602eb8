"""Each reduction leaves the optimum unchanged, and the bound is a true one."""

from datetime import date
from decimal import Decimal
from functools import cache

import numpy as np
import pytest

from clearing.case import Area, Bid, Case, Demand, Limit
from clearing.cuts import Relaxation
from clearing.engine import clear
from clearing.nordic_frr import periods, selection
from clearing.nordic_frr.market import Market
from clearing.nordic_frr.model import SelectionModel
from clearing.solver import Infeasible
from tests.clearing.nordic_frr.cases import busy_case
from tests.clearing.nordic_frr.plain import AIMS, aims_reached, best_aims, euros

SEEDS = range(4)


@pytest.fixture(autouse=True)
def _small_days_are_searched_like_large_ones(monkeypatch):
    monkeypatch.setattr(selection, "_ALWAYS_EXACT_BIDS", 0)
    monkeypatch.setattr(periods, "_CORE_SIZE", 8)
    monkeypatch.setattr("clearing.cuts._CORE_PER_PRICE", 1)


@cache
def solved(seed):
    case = busy_case(seed, bids=70, demand_mw=16)
    return case, best_aims(case, aims=AIMS[:3])


def refuse(*_):
    raise Infeasible


SWITCHES = {
    "nothing": [],
    "cuts": [(selection, "_ROUNDS_OF_CUTS", (0,))],
    "reduced-cost fixing": [(Relaxation, "narrowed", lambda _, program, up_to: program)],
    "cores": [(periods, "_CORE_SIZE", 10**6)],
    "period search": [(periods.PeriodSearch, "near", lambda *_: None)],
    "allowances": [(selection._Search, "_within", refuse)],
}


@pytest.mark.parametrize("switched_off", SWITCHES)
@pytest.mark.parametrize("seed", SEEDS)
def test_the_optimum_is_that_of_the_plain_model(seed, switched_off, monkeypatch):
    for switch in SWITCHES[switched_off]:
        monkeypatch.setattr(*switch)
    monkeypatch.setattr(selection._Search, "_break_ties", lambda _, program, values: values)
    case, best = solved(seed)
    market = Market(case)
    found, bound = selection.select(market, gap=0)
    cost = sum(bid.price * mw * bid.length for bid, mw in market.accepted(found))
    cost += sum(market.capacity_of[route].value * mw for route, mw in found.exchanged_mw.items())
    assert (100 * cost, bound) == (best[2], euros(case, best[2]))


@pytest.mark.parametrize("seed", SEEDS[:2])
def test_cuts_leave_the_ties_as_the_plain_model_has_them(seed):
    case = busy_case(seed, bids=45, demand_mw=12)
    assert aims_reached(case, clear(case, gap=0)) == best_aims(case)


@pytest.mark.parametrize("gap", [0.0001, 0.01, 0.2])
@pytest.mark.parametrize("seed", SEEDS)
def test_the_bound_is_true_and_within_the_gap(seed, gap):
    case, best = solved(seed)
    result = clear(case, gap=gap)
    assert aims_reached(case, result)[:2] == best[:2]
    assert result.bound - Decimal("0.005") <= euros(case, best[2]) <= result.cost + Decimal("0.005")
    assert result.cost - result.bound <= Decimal(gap) * result.cost + Decimal("0.01")


def test_cuts_close_most_of_the_gap_and_stay_below_the_optimum():
    left = []
    for seed in SEEDS:
        case, best = solved(seed)
        model = SelectionModel(Market(case))
        program = model.program.holding(model.unmet, high=best[0]).holding(model.raised, high=int(best[1]))
        search = periods.PeriodSearch(program, [periods.Period(program, r) for r in model.rows_of_period])
        relaxation = Relaxation(program, search.fractions, search.shadow_prices)
        at_first = best[2] - relaxation.bound(program)
        for _ in range(8):
            relaxation.tighten()
        left.append((best[2] - relaxation.bound(program)) / max(at_first, 1))
    assert min(left) > -1e-6
    assert np.mean(left) < 0.4


def test_a_block_that_one_period_needs_can_crowd_out_more_in_another():
    def bid(name, period, mw, **more):
        return Bid(name, "x", "FI", "up", period, Decimal(mw), Decimal(1), indivisible=True, **more)

    case = Case(
        format=1,
        rules="nordic-frr",
        delivery_date=date(2026, 3, 2),
        periods=2,
        areas=[Area("FI", "Fingrid")],
        demand=[Demand("FI", "up", [Decimal(2), Decimal(10)])],
        bids=[bid("block", 0, 2, length=2), bid("single", 1, 10)],
        limits=[Limit(["FI"], "up", max_mw=Decimal(10))],
    )
    result = clear(case)
    assert (result.accepted, result.shortfall) == ({"single": [10]}, {"up": [2, 0]})
