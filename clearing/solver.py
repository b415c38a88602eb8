"""Integer programs with aims in order of priority. The one module that calls the solver."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from math import inf

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csr_array

# A linear expression: (variable, whole coefficient) pairs. Whole numbers keep each aim exact.
Terms = Iterable[tuple[int, int]]


class SolverError(RuntimeError):
    """The solver found no solution."""


class Infeasible(SolverError):
    """The model has no solution."""


@dataclass(frozen=True)
class Solution:
    values: list[int]
    objective: int
    bound: float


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

    def constrain(self, terms: Terms, *, low: float = -inf, high: float = inf) -> None:
        for column, coefficient in terms:
            self._columns.append(column)
            self._coefficients.append(coefficient)
        self._starts.append(len(self._columns))
        self._row_low.append(low)
        self._row_high.append(high)

    def minimise(self, aim: Sequence[tuple[int, int]], *, gap: float = 0) -> Solution:
        """Minimise one aim, and hold later aims to the value that it reached."""
        weights = np.zeros(len(self._upper))
        for column, coefficient in aim:
            weights[column] += coefficient
        matrix = csr_array(
            (np.array(self._coefficients, dtype=float), self._columns, self._starts),
            shape=(len(self._row_low), len(weights)),
        )
        matrix.sum_duplicates()
        found = milp(
            weights,
            constraints=LinearConstraint(matrix, self._row_low, self._row_high),
            bounds=Bounds(self._lower, self._upper),
            integrality=np.ones(len(weights), dtype=int),
            options={"mip_rel_gap": gap},
        )
        if found.x is None:
            raise (Infeasible if found.status == 2 else SolverError)(found.message)
        values = np.rint(found.x).astype(int).tolist()  # the solver returns 2.9999999 for 3
        objective = sum(coefficient * values[column] for column, coefficient in aim)
        self.constrain(aim, high=objective)
        return Solution(values, objective, min(objective, found.mip_dual_bound or 0))
