"""Each speed-up leaves the optimum as it is, and each bound is true."""

from functools import cache
from itertools import product
from math import inf

import numpy as np
import pytest
from msgspec.structs import replace

from clearing.engine import clear
from clearing.nordic_fcr import model, search, selection, sweep
from clearing.nordic_fcr.blocks import Blocks
from clearing.nordic_fcr.period import Period
from clearing.nordic_fcr.problem import POOL, Problem, product_problem
from clearing.nordic_fcr.split import Split
from tests.clearing.nordic_fcr.cases import PRODUCT, random_case
from tests.clearing.nordic_fcr.enumeration import best_aims, patterns, result_aims

WITHOUT = {
    "need within supply": (Problem, "within_supply", lambda self: self),
    "stretches": (Problem, "parts", lambda self: [self]),
    "settled offers": (Split, "settled", lambda self, reach: {}),
}


@cache
def solved(seed):
    """A problem without limits, and its best allocation by the integer program alone."""
    problem = product_problem(random_case(seed, bids=45, periods=7, limits=False), PRODUCT)
    allocation, _ = model.solve(problem, gap=0, may_fall_short=False)
    return problem, allocation, problem.cost(allocation)


@pytest.mark.parametrize("seed", range(10))
def test_the_optimum_is_that_of_the_whole_program_with_and_without_each_reduction(seed, monkeypatch):
    auction = random_case(seed, bids=25, periods=6)

    def aims(*names):
        with monkeypatch.context() as patched:
            for name in names:
                patched.setattr(*WITHOUT[name])
            return result_aims(auction, clear(auction, gap=0))

    found = [aims(), aims("stretches"), aims("settled offers")]
    monkeypatch.setattr(selection, "fits_tables", lambda problem: False)
    assert {*found, aims()} == {aims("need within supply", "stretches")}


@pytest.mark.parametrize("seed", range(16))
def test_the_split_stays_below_the_optimum_and_settles_nothing_against_it(seed):
    problem, best, least = solved(seed)
    split = Split(problem)
    for _ in range(4):
        assert split.bound <= least
        assert split.settled(reach=least - split.bound).items() <= best.items()
        split.improve(rounds=5, target=least * 1.01, enough=inf)


@pytest.mark.parametrize("seed", range(16))
def test_a_probe_proves_a_true_bound_however_narrow_and_the_optimum_if_wide(seed, monkeypatch):
    problem, _, least = solved(seed)
    split = Split(problem)
    gap = least - split.bound
    for width, reach, smallest in [(1, inf, 0), (3, gap / 2, 0), (50, 0, 0), (50, gap, 10), (4, gap, 10)]:
        found = sweep.probe(split, reach=reach, ceiling=inf, width=width, smallest=smallest)
        assert found.bound <= least <= found.cost
    found = sweep.probe(split, reach=gap, ceiling=least + 1, width=10**5)
    assert found.bound == found.cost == least
    monkeypatch.setattr(sweep, "_MOST_TABLE_ENTRIES", 300)
    found = sweep.probe(split, reach=inf, ceiling=inf, width=50)
    assert found.bound <= least <= found.cost


@pytest.mark.parametrize("seed", range(16))
def test_a_plan_is_an_allocation_of_the_cost_that_it_states(seed):
    problem, _, least = solved(seed)
    narrowed = search.Search(problem)
    assert narrowed.bound <= least <= narrowed.cost == problem.cost(narrowed.allocation())
    assert search.close([narrowed], gap=0)
    assert problem.after(narrowed.allocation()).is_met()
    assert narrowed.bound == least == problem.cost(narrowed.allocation())


@pytest.mark.filterwarnings("error::scipy.optimize.OptimizeWarning")  # such as for a negative gap
@pytest.mark.parametrize("seed", [0, 2, 4, 5, 6])
def test_a_search_that_gives_up_leaves_the_rest_to_the_solver(seed, monkeypatch):
    auction = random_case(seed, bids=70, periods=6)
    exact = clear(auction, gap=0)
    monkeypatch.setattr(search, "_FIRST_WIDTH", 1)
    monkeypatch.setattr(search, "_WIDTHS", ())
    near = clear(auction, gap=0.001)
    assert near.bound <= exact.cost <= near.cost
    assert float(near.cost - near.bound) <= 0.001 * float(near.cost) + 0.01


@pytest.mark.parametrize("seed", range(60))
def test_a_periods_table_finds_its_best_cover_by_every_aim(seed):
    auction = random_case(seed, bids=8, periods=1, limits=False)
    problem = product_problem(auction, PRODUCT)
    period = Period(need=problem.needs[0, POOL], singles=problem.offers, steps=problem.steps)
    taken = {offer.bid: [on] for offer, on in period.best_singles(held=0).items()}
    assert result_aims(auction, replace(clear(auction), accepted=taken)) == best_aims(auction)
    assert period.cost_beside(0) == best_aims(auction)[1] * 1000


@pytest.mark.parametrize("seed", range(20))
def test_a_blocks_cheapest_runs_are_those_found_by_trying_all(seed):
    auction = random_case(seed, bids=12, periods=6)
    bids = {bid.id: bid for bid in auction.bids}
    blocks = Blocks([offer for offer in product_problem(auction, PRODUCT).offers if len(offer.periods) > 1])
    costs = np.random.default_rng(seed).integers(-9, 10, len(blocks.cost)).astype(float)
    on, extra = blocks.cheapest_runs(costs), blocks.extra_cost_if_on(costs)
    for block, offer in enumerate(blocks.offers):
        cells = blocks.cells(block)
        ways = {flags: costs[cells] @ flags for flags in patterns(bids[offer.bid])}
        assert ways[tuple(on[cells])] == min(ways.values())
        least = {
            (index, flag): min(value for flags, value in ways.items() if flags[index] == flag)
            for index, flag in product(range(len(cells)), [False, True])
        }
        assert extra[cells].tolist() == [least[i, True] - least[i, False] for i in range(len(cells))]
