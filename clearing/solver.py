"""Integer programs with aims in order of priority. The one module that calls the solver."""

import os
import warnings
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from contextvars import copy_context
from dataclasses import dataclass, replace
from math import inf
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import Bounds, LinearConstraint, linprog, milp
from scipy.sparse import csr_array, vstack

from clearing import watch
from clearing.muting import STDOUT_MUTED

# A linear expression: (variable, whole coefficient) pairs. Whole numbers keep each aim exact.
Terms = Iterable[tuple[int, int]]
Vector = NDArray[np.float64]
Mask = NDArray[np.bool_]

_Problem = TypeVar("_Problem")
_Answer = TypeVar("_Answer")

_NOISE = 1e-6  # the solver's own tolerance
_OVERTIME_GAP = 0.01  # good enough for a search that had no solution at the time limit
_LIMIT_REACHED, _INFEASIBLE, _FAILED = 1, 2, 4  # statuses of `milp` and `linprog`

# Any other option is a hint: `milp` hands it on to HiGHS, and every answer holds as well if it is ignored.
_DOCUMENTED_OPTIONS = {"disp", "mip_rel_gap", "node_limit", "presolve", "time_limit"}
# On a small program these searches take longer than the branching that they are meant to save.
_LEAN_OPTIONS = dict.fromkeys(
    (
        "mip_heuristic_run_feasibility_jump",
        "mip_heuristic_run_rens",
        "mip_heuristic_run_rins",
        "mip_heuristic_run_root_reduced_cost",
    ),
    False,
)
# `milp` warns of each hint. A filter around each call would not be safe between threads.
warnings.filterwarnings("ignore", "Unrecognized options detected", RuntimeWarning, module=__name__)


class SolverError(RuntimeError):
    """The solver found no solution."""


class Infeasible(SolverError):
    """The model has no solution."""


class _Interrupted(Exception):
    """The time limit stopped the solver, which had this solution and this bound."""

    def __init__(self, values: Vector, bound: float) -> None:
        self.values, self.bound = values, bound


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

    @property
    def lumpy(self) -> Mask:
        """The variables that count in steps other than 1 somewhere."""
        lumpy = np.zeros(len(self.weights), dtype=bool)
        lumpy[self.matrix.indices[np.abs(self.matrix.data) != 1]] = True
        return lumpy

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

    def minimise(
        self,
        aim: Sequence[tuple[int, int]],
        *,
        gap: float = 0,
        lean: bool = False,
        interruptible: bool = False,
    ) -> Solution:
        """Minimise one aim, and hold later aims to the value that it reached."""
        found, bound = solve(self.program(aim), gap=gap, lean=lean, interruptible=interruptible)
        values = found.astype(int).tolist()
        objective = sum(coefficient * values[column] for column, coefficient in aim)
        self.constrain(aim, high=objective)
        return Solution(values, objective, min(objective, bound))


def solve(
    program: Program,
    *,
    gap: float = 0,
    lean: bool = False,
    presolve: bool = True,
    interruptible: bool = False,
) -> tuple[Vector, float]:
    """A solution within the relative `gap` of the best, and a lower bound on the best.

    `lean` suits a program of a few hundred variables, most of which come out whole by themselves.
    An `interruptible` search hands in what it has at the time limit. Any other raises `OutOfTime` once
    the overtime is used up too.
    """
    search = _Search(lean=lean, presolve=presolve, gap=gap)
    if interruptible:
        with suppress(watch.OutOfTime):
            return replace(search, interruptible=True).run(program)
        search = replace(search, gap=max(gap, _OVERTIME_GAP))
    return search.run(program)


def improve(
    program: Program, known: Vector, *, tolerance: float, presolve: bool = True
) -> tuple[Vector, float]:
    """The known solution or a better one, and a lower bound on the best that is within `tolerance` of it.

    The solver need not find a good solution first, and drops every branch that cannot gain `tolerance`.
    The time limit can leave the bound lower, down to minus infinity.
    """
    cutoff = program.value(known) - tolerance
    search = _Search(lean=True, presolve=presolve, cutoff=cutoff, tolerance=tolerance, interruptible=True)
    try:
        found, bound = search.run(program)
    except Infeasible:
        return known, cutoff
    except watch.OutOfTime:
        return known, -inf
    # Under a cutoff the solver's bound speaks only of the branches that it kept.
    return min(known, found, key=program.value), min(bound, cutoff)


@dataclass(frozen=True, kw_only=True)
class _Search:
    lean: bool
    presolve: bool
    gap: float = 0
    tolerance: float = 0
    cutoff: float = inf
    interruptible: bool = False

    def run(self, program: Program) -> tuple[Vector, float]:
        try:
            return self._lumpy_first(program) if self.lean else self._whole(program)
        except _Interrupted as best:
            with suppress(SolverError):
                return self._completed(program, best.values), best.bound
            raise watch.OutOfTime from None

    def _lumpy_first(self, program: Program) -> tuple[Vector, float]:
        """Relaxing the other variables keeps the bound true, and seldom leaves a fraction."""
        found, bound = self._milp(program, program.lumpy)
        if min(bound, program.value(found) - self.tolerance - _NOISE) >= self.cutoff:
            raise Infeasible("Nothing lies below the cutoff.")
        if is_whole(found).all() and program.allows(_rounded(found)):
            return _rounded(found), bound
        with suppress(Infeasible):
            values = self._completed(program, found)
            if program.value(values) - bound <= max(_NOISE, self.tolerance, self.gap * abs(bound)):
                return values, bound
        return self._whole(program)

    def _completed(self, program: Program, found: Vector) -> Vector:
        """The best whole solution that has the same lumpy variables."""
        search = replace(self, cutoff=inf, interruptible=False)
        return search._whole(program.fixing(program.lumpy, _rounded(found)))[0]

    def _whole(self, program: Program) -> tuple[Vector, float]:
        every = np.ones(len(program.weights), dtype=bool)
        # With a large coefficient, a variable that is whole within the usual tolerance can hide a whole unit.
        for stricter in ({}, {"mip_feasibility_tolerance": 1e-9}):
            found, bound = self._milp(program, every, **stricter)
            if program.allows(_rounded(found)):
                return _rounded(found), bound
        raise SolverError("The solver's solution breaks a constraint once it is rounded.")

    def _milp(self, program: Program, whole: Mask, **hints: float) -> tuple[Vector, float]:
        # A relative gap is a share of the whole value, which the fixed variables are part of.
        free = (program.lower != program.upper) | bool(self.gap)
        part, values, _ = _open_part(program, free)
        settled = program.value(values)
        if not free.any():
            return values, settled
        options = {"mip_rel_gap": self.gap, **hints, **_time_limit(interruptible=self.interruptible)}
        if not self.presolve:
            options["presolve"] = False
        if self.lean:
            options |= _LEAN_OPTIONS
        if self.tolerance:
            options["mip_abs_gap"] = self.tolerance
        if self.cutoff < inf and whole[free].any():  # a linear program would end in an error at the cutoff
            options["objective_bound"] = self.cutoff - settled
        try:
            found = _call_milp(part, whole[free], options)
        except AttributeError:  # how scipy refuses a hint that HiGHS has and its own binding lacks
            found = _call_milp(
                part, whole[free], {key: options[key] for key in _DOCUMENTED_OPTIONS & {*options}}
            )
        if found.status == _FAILED and self.presolve:
            # HiGHS ends in an error where a solution of its presolved program does not carry over.
            return replace(self, presolve=False)._milp(program, whole, **hints)
        if found.status == _LIMIT_REACHED and self.interruptible:
            watch.current().cut_short = True
            if found.x is not None:
                values[free] = found.x
                least = part.value(
                    np.where(part.weights > 0, part.lower, part.upper)
                )  # it may have no bound yet
                raise _Interrupted(values, settled + max(least, found.mip_dual_bound))
        _check(found)
        values[free] = found.x
        return values, settled + (found.mip_dual_bound if whole[free].any() else found.fun)


def _call_milp(program: Program, whole: Mask, options: dict[str, float]) -> Any:
    copy: Any = dict(options)  # `milp` changes the dict that it is given
    with STDOUT_MUTED:
        return milp(
            program.weights,
            constraints=LinearConstraint(program.matrix, program.low, program.high),
            bounds=Bounds(program.lower, program.upper),
            integrality=whole.astype(int),
            options=copy,
        )


def _open_part(program: Program, free: Mask) -> tuple[Program, Vector, Mask]:
    """The free variables with the constraints that can bind, the others' values, and those constraints."""
    values = np.where(free, 0, program.lower)
    if not free.any() and not program.allows(values):
        raise Infeasible("The fixed variables break a constraint.")
    taken = program.matrix @ values
    matrix, lower, upper = program.matrix[:, free], program.lower[free], program.upper[free]
    low, high = program.low - taken, program.high - taken
    middle, reach = matrix @ (lower + upper) / 2, abs(matrix) @ (upper - lower) / 2
    rows = (middle - reach < low) | (middle + reach > high)
    return Program(program.weights[free], lower, upper, matrix[rows], low[rows], high[rows]), values, rows


def _time_limit(*, interruptible: bool) -> dict[str, float]:
    current = watch.current()
    seconds = current.seconds_left() + (0 if interruptible else current.overtime)
    if seconds <= 0:
        current.cut_short = True
        raise watch.OutOfTime
    return {"time_limit": seconds} if seconds < inf else {}


def _check(found: Any) -> None:
    if found.status == _LIMIT_REACHED:
        watch.current().cut_short = True
        raise watch.OutOfTime
    if found.status:
        raise (Infeasible if found.status == _INFEASIBLE else SolverError)(found.message)


def _rounded(values: Vector) -> Vector:
    return np.rint(values) + 0  # the solver returns 2.9999999 for 3, and -0 for 0


def relax(program: Program) -> tuple[Vector, Vector]:
    """The best solution in fractions, and each constraint's shadow price. `milp` does not give those."""
    free = program.lower != program.upper
    part, values, open_rows = _open_part(program, free)
    shadow_prices = np.zeros(len(program.low))
    if not free.any():
        return values, shadow_prices
    capped, floored = np.flatnonzero(part.high < inf), np.flatnonzero(part.low > -inf)
    rows = np.concatenate([capped, floored])
    signs = np.concatenate([np.ones(len(capped)), -np.ones(len(floored))])
    linear_program: Any = linprog  # its published types leave out sparse matrices, which it documents
    found = linear_program(
        part.weights,
        A_ub=part.matrix[rows].multiply(signs[:, None]),
        b_ub=np.concatenate([part.high[capped], -part.low[floored]]),
        bounds=np.column_stack([part.lower, part.upper]),
        method="highs-ds",
        options={"presolve": False, **_time_limit(interruptible=False)},
    )
    _check(found)
    values[free] = found.x
    np.add.at(shadow_prices, np.flatnonzero(open_rows)[rows], signs * np.minimum(found.ineqlin.marginals, 0))
    return values, shadow_prices


def is_whole(values: Vector) -> Mask:
    return np.abs(values - np.rint(values)) < _NOISE


def side_by_side(work: Callable[[_Problem], _Answer], problems: Iterable[_Problem]) -> list[_Answer]:
    """Each problem's answer, in order. Threads, since the solver can hang in a forked process."""
    context = copy_context()  # the threads keep to the caller's time limit
    with ThreadPoolExecutor(min(os.cpu_count() or 1, 8)) as pool:
        return list(pool.map(lambda problem: context.copy().run(work, problem), problems))
