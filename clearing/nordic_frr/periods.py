"""A day's program, period by period. Only blocks tie one period to another."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from clearing.reduced_costs import solve_from_core
from clearing.solver import Infeasible, Program, Vector, is_whole, relax, side_by_side, solve

_CORE_SIZE = 150


class Period:
    """One period's constraints, and the variables that they hold."""

    def __init__(self, day: Program, rows: Sequence[int]) -> None:
        self.rows = np.array(rows, dtype=int)
        matrix = day.matrix[self.rows]
        self.variables = np.unique(matrix.indices)
        self._matrix = matrix[:, self.variables]

    def part_of(self, day: Program) -> Program:
        weights, lower, upper = (each[self.variables] for each in (day.weights, day.lower, day.upper))
        return Program(weights, lower, upper, self._matrix, day.low[self.rows], day.high[self.rows])


class PeriodSearch:
    """Solutions in which the blocks are given, and each period is the best that it can then be.

    With a `gap`, a period is only that near to its best.
    """

    def __init__(self, day: Program, periods: Sequence[Period], *, gap: float = 0) -> None:
        self._day, self._periods, self._gap = day, periods, gap
        self._blocks = (
            np.bincount(np.concatenate([period.variables for period in periods]), minlength=len(day.weights))
            > 1
        )
        self.fractions, self.shadow_prices = relax(day)
        self._solved: dict[tuple[Period, bytes], Vector | None] = {}

    def near(self, fractions: Vector) -> Vector | None:
        """The blocks as a relaxation has them, rounded another way in a period that they do not fit."""
        fractions = np.where(is_whole(fractions), np.rint(fractions), fractions)
        values = np.rint(fractions)
        for otherwise in (np.ceil(fractions), np.floor(fractions)):
            for period, found in self._solve(values):
                if found is None:
                    values[period.variables] = otherwise[period.variables]
        with suppress(Infeasible):
            return self.with_blocks_of(values)
        return None

    def with_blocks_of(self, values: Vector) -> Vector:
        values = values + 0  # a copy, and one without -0
        for period, found in self._solve(values):
            if found is None:
                raise Infeasible("A period has no solution with these blocks.")
            values[period.variables] = found
        return values

    def _solve(self, values: Vector) -> list[tuple[Period, Vector | None]]:
        day = self._day.fixing(self._blocks, values + 0)
        keys = [(period, day.lower[period.variables].tobytes()) for period in self._periods]
        new = [key for key in keys if key not in self._solved]
        found = side_by_side(lambda period: self._best(period, day), [period for period, _ in new])
        self._solved.update(zip(new, found, strict=True))
        return [(key[0], self._solved[key]) for key in keys]

    def _best(self, period: Period, day: Program) -> Vector | None:
        program, fractions = period.part_of(day), self.fractions[period.variables]
        if is_whole(fractions).all() and program.allows(values := np.rint(fractions) + 0):
            return values
        try:
            if self._gap:
                return solve(program, gap=self._gap, lean=True)[0]
            return solve_from_core(program, self.shadow_prices[period.rows], core_size=_CORE_SIZE)
        except Infeasible:
            return None
