"""The aims of the selection, each before the next."""

from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from math import ceil

from clearing.nordic_frr.alike import earlier_first
from clearing.nordic_frr.market import Market, Selection
from clearing.nordic_frr.model import Allowance, SelectionModel
from clearing.nordic_frr.periods import Period, PeriodSearch
from clearing.reduced_costs import ReducedCosts
from clearing.solver import Infeasible, Program, Vector, improve, side_by_side, solve

# An auction of up to so many bids is quick to solve to the end, whatever gap is allowed.
_ALWAYS_EXACT_BIDS = 200
# In cents per MW: enough to decide between equally dear choices within a period.
_RESERVED_TIE, _VOLUME_TIE = 1e-3, 1e-5
# An aim takes whole values, so a bound within half a unit proves a solution the best.
_HALF = 0.5


def select(market: Market, *, gap: float) -> tuple[Selection, Decimal]:
    """The best selection, and a lower bound on its cost in EUR."""
    if len(market.bids) <= _ALWAYS_EXACT_BIDS:
        gap = 0
    model = SelectionModel(market)
    values, bound = _Search(model, gap).best()
    bound_cents = max(0, ceil(bound - _HALF / 2))
    return earlier_first(market, model.selection(values)), Decimal(bound_cents) / 100 * market.hours


class _Search:
    def __init__(self, model: SelectionModel, gap: float) -> None:
        self._model, self._gap = model, gap
        self._periods = [Period(model.program, rows) for rows in model.rows_of_period]
        self._cost_with_ties = model.cost + _RESERVED_TIE * model.reserved + _VOLUME_TIE * model.volume

    def best(self) -> tuple[Vector, float]:
        """Least unmet demand, then fewest raised MW, and then the other aims.

        No day does better in a period than that period could by itself. So if all periods can have their
        own best at once, that is the best of the day. Most days need no allowance at all.
        """
        model = self._model
        with suppress(Infeasible):
            return self._within(model.allowing([Allowance(0, 0)] * len(self._periods)))
        with suppress(Infeasible):
            return self._within(model.allowing(side_by_side(self._least_allowance, self._periods)))
        return self._across_periods()

    def _least_allowance(self, period: Period) -> Allowance:
        """What the period needs if it may use each block as it likes."""
        program, least = period.part_of(self._model.program), []
        for aim in (self._model.unmet, self._model.raised):
            program = replace(program, weights=aim[period.variables])
            least.append(program.value(solve(program, lean=True)[0]))
            program = program.holding(program.weights, high=least[-1])
        return Allowance(*least)

    def _within(self, program: Program) -> tuple[Vector, float]:
        """Least cost: a good solution period by period, and then the proof for the whole day."""
        search = PeriodSearch(replace(program, weights=self._cost_with_ties), self._periods)
        costs = ReducedCosts(program, search.shadow_prices)
        values, bound = search.near_relaxation(), costs.bound
        if values is None:
            values, bound = solve(program, gap=self._gap)
        elif (excess := program.value(values) - bound) > (tolerance := max(self._gap * bound, _HALF)):
            values, bound = improve(costs.within(excess), values, tolerance=tolerance)
        if not self._gap:
            return self._break_ties(costs.within(program.value(values) - costs.bound), values), bound
        return search.with_blocks_of(values), bound

    def _across_periods(self) -> tuple[Vector, float]:
        """Under a maximum, a block that one period needs can crowd out more than itself in another."""
        model, program = self._model, self._model.program
        for aim in (model.unmet, model.raised):
            stage = replace(program, weights=aim)
            program = program.holding(aim, high=stage.value(solve(stage)[0]))
        values, bound = solve(program, gap=self._gap)
        if not self._gap:
            return self._break_ties(program, values), bound
        day = replace(model.allowing(model.allowances_used(values)), weights=self._cost_with_ties)
        return PeriodSearch(day, self._periods).with_blocks_of(values), bound

    def _break_ties(self, program: Program, values: Vector) -> Vector:
        """Least reserved capacity (allocation methodology, Article 8(6)), least volume, the earlier bid."""
        model = self._model
        for aim in (model.reserved, model.volume, model.lateness):
            if aim.any():
                program = program.holding(program.weights, high=program.value(values))
                # The cost is held, so adding it changes no answer. It steers the search to where they lie.
                program = replace(program, weights=model.cost + aim)
                values, _ = improve(program, values, tolerance=_HALF)
        return values
