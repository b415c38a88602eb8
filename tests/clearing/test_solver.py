"""The solver module, its cuts and its reduced costs, against every point of tiny programs."""

import random
from functools import cache
from itertools import product
from math import inf

import numpy as np
import pytest
from scipy.optimize import OptimizeResult

from clearing import solver, watch
from clearing.cuts import Relaxation
from clearing.reduced_costs import ReducedCosts, solve_from_core
from clearing.solver import Infeasible, Model, SolverError, improve, relax, side_by_side, solve

pytestmark = pytest.mark.filterwarnings("ignore:Unrecognized options detected:RuntimeWarning")

SEEDS = range(15)


@cache
def tiny(seed):
    """A program and all of its solutions, the best first."""
    draw, model = random.Random(seed), Model()
    ranges = [range(low, low + draw.choice([1, 2, 2, 4])) for low in draw.choices([0, 0, 0, 1, -1], k=7)]
    variables = [model.variable(each[-1], lower=each[0]) for each in ranges]
    inside = [draw.choice(each) for each in ranges]
    for _ in range(4):
        terms = [(v, draw.choice([1, 1, -1, 3, 7, -5])) for v in draw.sample(variables, 4)]
        total = sum(inside[v] * step for v, step in terms)
        sides = [{"low": total - draw.choice([0, 1, 1.5])}, {"high": total + draw.choice([0, 2])}]
        model.constrain(terms, **draw.choice([*sides, sides[0] | sides[1]]))
    program = model.program((v, draw.randint(-40, 90)) for v in variables)
    points = (np.array(point, dtype=float) for point in product(*ranges))
    return program, sorted(filter(program.allows, points), key=program.value)


def intercept(monkeypatch, answer):
    """`answer` gets the options, and a function that runs the real solver with any options."""
    real = solver.milp

    def milp(weights, *, options, **rest):
        return answer(options, lambda chosen: real(weights, options=chosen, **rest))

    monkeypatch.setattr(solver, "milp", milp)


def documented(options):
    return {key: value for key, value in options.items() if key in solver._DOCUMENTED_OPTIONS}


def ignoring_hints(options, run):
    return run(documented(options))


def refusing_hints(options, run):
    if options != documented(options):
        raise AttributeError("'HighsOptions' object has no such attribute")
    return run(options)


@pytest.mark.parametrize("scipy", [lambda options, run: run(options), ignoring_hints, refusing_hints])
def test_the_optimum_and_the_bound_do_not_rest_on_a_hint(scipy, monkeypatch):
    intercept(monkeypatch, scipy)
    for program, points in map(tiny, SEEDS):
        least = program.value(points[0])
        for values, bound in (solve(program, lean=True), improve(program, points[-1], tolerance=0.5)):
            assert program.allows(values)
            assert program.value(values) == least
            assert least - 0.51 <= bound <= least + 1e-6
        values, bound = improve(program, points[len(points) // 2], tolerance=30)
        assert program.value(values) - 30.01 <= bound <= least + 1e-6


@pytest.mark.filterwarnings("error::scipy.optimize.OptimizeWarning")
def test_this_scipy_takes_every_hint(monkeypatch):
    taken = set()

    def noting(options, run):
        found = run(dict(options))
        taken.update(options)
        return found

    intercept(monkeypatch, noting)
    program, points = tiny(1)
    improve(program, points[-1], tolerance=0.5)
    assert taken >= {*solver._LEAN_OPTIONS, "mip_abs_gap", "objective_bound"}


def test_reduced_costs_keep_every_solution_within_the_margin():
    dropped = 0
    for program, points in map(tiny, SEEDS):
        shadow_prices = relax(program)[1]
        costs = ReducedCosts(program, shadow_prices)
        assert costs.bound <= program.value(points[0]) + 1e-6
        for point in points[:10]:
            assert costs.within(program.value(point) - costs.bound).allows(point)
        dropped += not costs.within(program.value(points[0]) - costs.bound).allows(points[-1])
        assert program.value(solve_from_core(program, shadow_prices, core_size=1)) == program.value(points[0])
    assert dropped > 6


def test_no_cut_removes_a_whole_solution():
    gained = 0
    for program, points in map(tiny, range(60)):
        relaxation = Relaxation(program, *relax(program))
        gained += sum(relaxation.tighten() for _ in range(4)) > 1
        assert all(map(relaxation._program.allows, points))
        assert relaxation.bound(program) <= program.value(points[0]) + 1e-6
        for point in points[:5]:
            assert relaxation.narrowed(program, up_to=program.value(point)).allows(point)
    assert gained > 20


def test_a_later_aim_keeps_what_an_earlier_one_reached():
    model = Model()
    first, second = model.variable(5), model.variable(5)
    model.constrain([(first, 1), (second, 1)], low=7)
    assert model.minimise([(first, 1)]).objective == 2
    assert model.minimise([(second, 1)]).values == [2, 5]


@pytest.mark.parametrize("upper", [0, 3])
def test_a_program_without_a_solution_says_so(upper):
    model = Model()
    model.constrain([(model.variable(upper), 2)], low=3, high=3)
    with pytest.raises(Infeasible):
        solve(model.program(), lean=True)


def test_a_failure_is_tried_again_without_presolve_and_then_reported(monkeypatch):
    program, points = tiny(1)
    failure = OptimizeResult(status=4, x=None, message="Solve error")
    intercept(monkeypatch, lambda options, run: failure if options.get("presolve", True) else run(options))
    assert program.value(solve(program)[0]) == program.value(points[0])
    intercept(monkeypatch, lambda *_: failure)
    with pytest.raises(SolverError, match="Solve error"):
        solve(program)


def test_an_interrupted_search_hands_in_its_solution_and_a_true_bound(monkeypatch):
    program, points = tiny(1)
    intercept(monkeypatch, lambda options, run: OptimizeResult(run(options), status=1, mip_dual_bound=-inf))
    monkeypatch.setattr(solver._Search, "_completed", lambda _, program, found: np.rint(found))
    with watch.watching(60) as current:
        values, bound = solve(program, interruptible=True)
        assert current.cut_short
        assert program.allows(values)
        assert -inf < bound <= program.value(points[0])
        with pytest.raises(watch.OutOfTime):
            solve(program)


def test_past_the_limit_only_the_overtime_is_left():
    program, points = tiny(1)
    with watch.watching(-1) as current:
        assert program.value(solve(program)[0]) == program.value(points[0])
        assert not current.cut_short
        assert improve(program, points[-1], tolerance=0.5)[1] == -inf
        assert current.cut_short
    with watch.watching(-1 - watch.OVERTIME_SECONDS), pytest.raises(watch.OutOfTime):
        side_by_side(solve, [program, program])
