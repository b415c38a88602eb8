"""Reduced-cost fixing: leave out what no good solution can use."""

from dataclasses import replace

import numpy as np

from clearing.solver import Infeasible, Program, Vector, solve

_ROUNDING = 1e-6  # more than a reduced cost's rounding error


class ReducedCosts:
    """A lower bound from any shadow prices, and what each step of a variable adds to it at least.

    A solution's value is `bound`, plus each variable's reduced cost times its distance from its cheaper
    end, plus each constraint's shadow price times its slack. None of these terms is negative.
    """

    def __init__(self, program: Program, shadow_prices: Vector) -> None:
        self._program = program
        self.per_step = program.weights - shadow_prices @ program.matrix
        priced = shadow_prices != 0
        sides = np.where(shadow_prices > 0, program.low, program.high)
        cheaper_ends = np.where(self.per_step > 0, program.lower, program.upper)
        self.bound = float(
            (shadow_prices[priced] * sides[priced]).sum() + (self.per_step * cheaper_ends).sum()
        )

    def within(self, margin: float) -> Program:
        """The program with narrower variables. It keeps every solution up to `bound + margin`."""
        program, costs = self._program, self.per_step
        steps = np.floor(
            (max(margin, 0) + _ROUNDING + abs(self.bound) * 1e-12) / np.maximum(np.abs(costs), 1e-12)
        )
        return replace(
            program,
            lower=np.where(costs < 0, np.maximum(program.lower, program.upper - steps), program.lower),
            upper=np.where(costs > 0, np.minimum(program.upper, program.lower + steps), program.upper),
        )

    def margin_for(self, count: int) -> float:
        """A margin that leaves about `count` variables free, besides those without a reduced cost."""
        costs = np.abs(self.per_step[self._program.lower < self._program.upper])
        costs = costs[costs > _ROUNDING]
        return float(np.partition(costs, count)[count] if count < len(costs) else np.inf)


def solve_from_core(program: Program, shadow_prices: Vector, *, core_size: int) -> Vector:
    """The best solution, looked for first among the `core_size` variables that are nearest to the margin.

    Every solution outside that core is worth more than the bound plus the core's margin. If that does not
    settle it, the core's solution tells how wide a second and last search must be.
    """
    costs = ReducedCosts(program, shadow_prices)
    margin = costs.margin_for(core_size)
    try:
        values, _ = solve(costs.within(margin), lean=True, presolve=False)
    except Infeasible:
        if margin == np.inf:
            raise
        return solve(program, lean=True)[0]
    excess = program.value(values) - costs.bound
    return values if excess <= margin else solve(costs.within(excess), lean=True, presolve=False)[0]
