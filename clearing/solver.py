"""Integer programs with aims in order of priority. The one module that calls the solver."""

import os
import warnings
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, replace
from math import inf
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import Bounds, LinearConstraint, linprog, milp
from scipy.sparse import csr_array, vstack

from clearing.muting import STDOUT_MUTED

# A linear expression: (variable, whole coefficient) pairs. Whole numbers keep each aim exact.
Terms = Iterable[tuple[int, int]]
Vector = NDArray[np.float64]
Mask = NDArray[np.bool_]

_Problem = TypeVar("_Problem")
_Answer = TypeVar("_Answer")

_NOISE = 1e-6  # the solver's own tolerance

# On a small program these searches take longer than the branching that they are meant to save.
_LEAN_OPTIONS = dict.fromkeys(
    (
        "mip_detect_symmetry",
        "mip_heuristic_run_feasibility_jump",
        "mip_heuristic_run_rens",
        "mip_heuristic_run_rins",
        "mip_heuristic_run_root_reduced_cost",
    ),
    False,
)
# `milp` hands such options to HiGHS as they are, and says so each time. A filter that is set and reset
# around each call would not be safe between threads.
warnings.filterwarnings("ignore", "Unrecognized options detected", RuntimeWarning, module=__name__)


class SolverError(RuntimeError):
    """The solver found no solution."""


class Infeasible(SolverError):
    """The model has no solution."""


@dataclass(frozen=True)
class Solution:
    values: list[int]
    objective: int
    bound: float


@dataclass(frozen=True)
class Program:
    """Minimise `weights @ x` over whole x from `lower` to `upper`, with `low <= matrix @ x <= high`."""

    weights: Vector
    lower: Vector
    upper: Vector
    matrix: csr_array
    low: Vector
    high: Vector

    def value(self, values: Vector) -> float:
        # Not `@`, whose order of adding can depend on the number of cores.
        return float((self.weights * values).sum())

    def fixing(self, variables: Mask, values: Vector) -> "Program":
        lower, upper = (np.where(variables, values, end) for end in (self.lower, self.upper))
        return replace(self, lower=lower, upper=upper)

    def holding(self, aim: Vector, *, high: float) -> "Program":
        """The program with one more constraint, which keeps an aim at the value that it reached."""
        matrix = csr_array(vstack([self.matrix, csr_array(aim[None, :])], format="csr"))
        return replace(self, matrix=matrix, low=np.append(self.low, -inf), high=np.append(self.high, high))

    def allows(self, values: Vector) -> bool:
        sums = self.matrix @ values
        within_bounds = (self.lower <= values) & (values <= self.upper)
        return bool(
            within_bounds.all() and ((self.low - _NOISE <= sums) & (sums <= self.high + _NOISE)).all()
        )


class Model:
    """Whole-numbered variables and linear constraints."""

    def __init__(self) -> None:
        self._lower: list[int] = []
        self._upper: list[int] = []
        self._starts, self._row_low, self._row_high = [0], list[float](), list[float]()
        self._columns: list[int] = []
        self._coefficients: list[int] = []

    def variable(self, upper: int = 1, *, lower: int = 0) -> int:
        self._lower.append(lower)
        self._upper.append(upper)
        return len(self._upper) - 1

    def constrain(self, terms: Terms, *, low: float = -inf, high: float = inf) -> int:
        """Add a constraint, and return its row."""
        for column, coefficient in terms:
            self._columns.append(column)
            self._coefficients.append(coefficient)
        self._starts.append(len(self._columns))
        self._row_low.append(low)
        self._row_high.append(high)
        return len(self._row_low) - 1

    def weights(self, aim: Terms) -> Vector:
        """The aim's coefficient for each variable."""
        weights = [0] * len(self._upper)
        for column, coefficient in aim:
            weights[column] += coefficient
        return np.array(weights, dtype=float)

    def program(self, aim: Terms = ()) -> Program:
        matrix = csr_array(
            (np.array(self._coefficients, dtype=float), self._columns, self._starts),
            shape=(len(self._row_low), len(self._upper)),
        )
        matrix.sum_duplicates()
        lower, upper, low, high = (
            np.array(side, dtype=float) for side in (self._lower, self._upper, self._row_low, self._row_high)
        )
        return Program(self.weights(aim), lower, upper, matrix, low, high)

    def minimise(self, aim: Sequence[tuple[int, int]], *, gap: float = 0, lean: bool = False) -> Solution:
        """Minimise one aim, and hold later aims to the value that it reached."""
        found, bound = solve(self.program(aim), gap=gap, lean=lean)
        values = found.astype(int).tolist()
        objective = sum(coefficient * values[column] for column, coefficient in aim)
        self.constrain(aim, high=objective)
        return Solution(values, objective, min(objective, bound))


def solve(program: Program, *, gap: float = 0, lean: bool = False) -> tuple[Vector, float]:
    """A solution within the relative `gap` of the best, and a lower bound on the best.

    `lean` suits a program of a few hundred variables, most of which come out whole by themselves.
    """
    return _search(program, gap=gap, lean=lean)


def improve(program: Program, known: Vector, *, tolerance: float) -> tuple[Vector, float]:
    """The known solution or a better one, and a lower bound on the best that is within `tolerance` of it.

    The solver need not find a good solution first, and drops every branch that cannot gain `tolerance`.
    """
    cutoff = program.value(known) - tolerance
    try:
        found, bound = _search(program, lean=True, cutoff=cutoff, tolerance=tolerance)
    except Infeasible:
        return known, cutoff
    return min(known, found, key=program.value), min(bound, cutoff)


def _search(
    program: Program, *, lean: bool, gap: float = 0, cutoff: float = inf, tolerance: float = _NOISE
) -> tuple[Vector, float]:
    options: dict[str, object] = {"mip_rel_gap": gap, "mip_abs_gap": tolerance}
    if not lean:
        return _whole(program, options, cutoff)
    options |= _LEAN_OPTIONS
    # Relaxing the variables that only ever count in ones keeps the bound true, and seldom leaves a fraction.
    lumpy = np.zeros(len(program.weights), dtype=bool)
    lumpy[program.matrix.indices[np.abs(program.matrix.data) != 1]] = True
    found, bound = _milp(program, lumpy, options, cutoff)
    if min(bound, program.value(found) - tolerance) >= cutoff:
        raise Infeasible("Nothing lies below the cutoff.")
    if is_whole(found).all() and program.allows(_rounded(found)):
        return _rounded(found), bound
    with suppress(Infeasible):
        values, _ = _whole(program.fixing(lumpy, _rounded(found)), options)
        if program.value(values) - bound <= max(tolerance, gap * abs(bound)):
            return values, bound
    return _whole(program, options, cutoff)


def _whole(program: Program, options: dict[str, object], cutoff: float = inf) -> tuple[Vector, float]:
    every = np.ones(len(program.weights), dtype=bool)
    # With a large coefficient, a variable that is whole within the usual tolerance can hide a whole unit.
    for stricter in ({}, {"mip_feasibility_tolerance": 1e-9}):
        found, bound = _milp(program, every, options | stricter, cutoff)
        if program.allows(_rounded(found)):
            return _rounded(found), bound
    raise SolverError("The solver's solution breaks a constraint once it is rounded.")


def _milp(program: Program, whole: Mask, options: dict[str, object], cutoff: float) -> tuple[Vector, float]:
    """Hand over only the variables that can move, and the constraints that can bind."""
    # A relative gap is a share of the whole value, which the fixed variables are part of.
    free = (program.lower != program.upper) | bool(options["mip_rel_gap"])
    values = np.where(free, 0, program.lower)
    settled, taken = program.value(values), program.matrix @ values
    if not free.any():
        if not program.allows(values):
            raise Infeasible("The fixed variables break a constraint.")
        return values, settled
    matrix, lower, upper = program.matrix[:, free], program.lower[free], program.upper[free]
    low, high = program.low - taken, program.high - taken
    middle, reach = matrix @ (lower + upper) / 2, abs(matrix) @ (upper - lower) / 2
    rows = (middle - reach < low) | (middle + reach > high)
    all_options: Any = dict(options)  # `milp` changes the dict that it is given
    if cutoff < inf and whole[free].any():  # a linear program would end in an error at the cutoff
        all_options["objective_bound"] = cutoff - settled
    with STDOUT_MUTED:
        found = milp(
            program.weights[free],
            constraints=LinearConstraint(matrix[rows], low[rows], high[rows]),
            bounds=Bounds(lower, upper),
            integrality=whole[free].astype(int),
            options=all_options,
        )
    if found.status == 4 and options.get("presolve", True):
        # HiGHS ends in an error where a solution of its presolved program does not carry over.
        return _milp(program, whole, options | {"presolve": False}, cutoff)
    if found.x is None or found.fun is None or found.status:
        raise (Infeasible if found.status == 2 else SolverError)(found.message)
    values[free] = found.x
    return values, settled + (found.fun if found.mip_dual_bound is None else found.mip_dual_bound)


def _rounded(values: Vector) -> Vector:
    return np.rint(values) + 0  # the solver returns 2.9999999 for 3, and -0 for 0


def relax(program: Program) -> tuple[Vector, Vector]:
    """The best solution in fractions, and each constraint's shadow price. `milp` does not give those."""
    if not len(program.weights):
        return solve(program)[0], np.zeros(len(program.low))
    capped, floored = np.flatnonzero(program.high < inf), np.flatnonzero(program.low > -inf)
    rows = np.concatenate([capped, floored])
    signs = np.concatenate([np.ones(len(capped)), -np.ones(len(floored))])
    linear_program: Any = linprog  # its published types leave out sparse matrices, which it documents
    found = linear_program(
        program.weights,
        A_ub=program.matrix[rows].multiply(signs[:, None]),
        b_ub=np.concatenate([program.high[capped], -program.low[floored]]),
        bounds=np.column_stack([program.lower, program.upper]),
        method="highs-ds",
        options={"presolve": False},
    )
    if found.x is None or found.status:
        raise (Infeasible if found.status == 2 else SolverError)(found.message)
    shadow_prices = np.zeros(len(program.low))
    np.add.at(shadow_prices, rows, signs * np.minimum(found.ineqlin.marginals, 0))
    return found.x, shadow_prices


def is_whole(values: Vector) -> Mask:
    return np.abs(values - np.rint(values)) < _NOISE


def side_by_side(work: Callable[[_Problem], _Answer], problems: Iterable[_Problem]) -> list[_Answer]:
    """Each problem's answer, in order. Threads, since the solver can hang in a forked process."""
    with ThreadPoolExecutor(min(os.cpu_count() or 1, 8)) as pool:
        return list(pool.map(work, problems))
