"""The aims of the selection, each before the next."""

from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from math import ceil, inf

import numpy as np

from clearing import watch
from clearing.case import Bid
from clearing.cuts import Relaxation
from clearing.nordic_frr.alike import earlier_first
from clearing.nordic_frr.market import Market, Selection
from clearing.nordic_frr.model import Allowance, SelectionModel
from clearing.nordic_frr.periods import Period, PeriodSearch
from clearing.reduced_costs import ReducedCosts
from clearing.solver import Infeasible, Program, Vector, improve, side_by_side, solve

# An auction of up to so many bids is quick to solve to the end, without cuts and whatever gap is allowed.
_ALWAYS_EXACT_BIDS = 200
# In cents per MW: enough to decide between equally dear choices within a period.
_RESERVED_TIE, _VOLUME_TIE = 1e-3, 1e-5
# An aim takes whole values, so a bound within half a unit proves a solution the best.
_HALF = 0.5
# The effort is counted, never timed. Each attempt has at most so many rounds of cuts.
_ROUNDS_OF_CUTS = (7, 2, 2)
# As shares of the tolerance: a gain that is worth another round, and an excess that is worth another attempt.
_WORTH_A_ROUND, _WORTH_AN_ATTEMPT = 1 / 6, 2
_ROUGH_GAP = 0.05  # of each period, in the selection that a flow-based day falls back on


def select(market: Market, *, gap: float) -> tuple[Selection, Decimal]:
    """The best selection, and a lower bound on its cost in EUR."""
    (selection,), bound = _best(SelectionModel(market), gap)
    return earlier_first(market, selection), bound


def select_with(market: Market, bid: Bid, *, gap: float) -> tuple[Selection, Decimal]:
    """The same among the selections that accept all of one bid. Raises `Infeasible` if there is none."""
    (selection,), bound = _best(SelectionModel(market, forced=bid), gap)
    return selection, bound


def select_jointly(first: Market, second: Market, *, gap: float) -> tuple[list[Selection], Decimal]:
    """The best selections of two markets together, before bids that are alike are put in order."""
    return _best(SelectionModel(first, second), gap)


def _best(model: SelectionModel, gap: float) -> tuple[list[Selection], Decimal]:
    small = sum(len(market.bids) for market in model.markets) <= _ALWAYS_EXACT_BIDS
    search = _Search(model, gap=0, attempts=(0,)) if small else _Search(model, gap, _ROUNDS_OF_CUTS)
    values, bound = search.best()
    bound_cents = ceil(max(0, bound - _HALF / 2))
    return model.selections(values), Decimal(bound_cents) / 100 * model.hours


class _Search:
    def __init__(self, model: SelectionModel, gap: float, attempts: tuple[int, ...]) -> None:
        self._model, self._gap, self._attempts = model, gap, attempts
        self._periods = [Period(model.program, rows) for rows in model.rows_of_period]
        self._cost_with_ties = model.cost + _RESERVED_TIE * model.reserved + _VOLUME_TIE * model.volume
        self._in_hand: list[tuple[Vector, float]] = []  # finished selections, each with a bound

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
        """Full elements can make even one period slow, so under a time limit a rough answer comes first."""
        if watch.current().ends == inf or not any(market.margins for market in self._model.markets):
            return self._least_cost(program)
        self._in_hand = self._rough(program)
        if not self._in_hand:
            return self._least_cost(program)
        with watch.if_time_allows():
            return self._least_cost(program)
        found, bounds = zip(*self._in_hand, strict=True)
        return min(found, key=program.value), max(bounds)

    def _rough(self, program: Program) -> list[tuple[Vector, float]]:
        day = replace(program, weights=self._cost_with_ties)
        search = PeriodSearch(day, self._periods, gap=_ROUGH_GAP)
        if (values := search.near(search.fractions)) is None:
            return []
        # With no more exchange than this, the elements are out of the way and each period is quick to finish.
        capped = replace(day, upper=np.where(self._model.reserved > 0, values, day.upper))
        bound = ReducedCosts(program, search.shadow_prices).bound
        return [(PeriodSearch(capped, self._periods).with_blocks_of(values), bound)]

    def _least_cost(self, program: Program) -> tuple[Vector, float]:
        """Least cost. The solver sees the whole day only for what the cuts and the periods leave unproven."""
        day = replace(program, weights=self._cost_with_ties)
        search = PeriodSearch(day, self._periods)
        relaxation = Relaxation(day, search.fractions, search.shadow_prices)
        tolerance = max(self._gap * relaxation.bound(program), _HALF)
        values = self._near_bound(program, relaxation, search, tolerance)
        bound = relaxation.bound(program)
        if values is None:
            values, proven = solve(program, gap=self._gap, interruptible=True)
            bound = max(bound, proven)
        elif (enough := program.value(values) - tolerance) > bound:
            # With presolve the solver starts over after each round of its own cuts.
            narrow = relaxation.narrowed(program, up_to=enough)
            values, proven = improve(narrow, values, tolerance=tolerance, presolve=False)
            bound = max(bound, proven)
        if not self._gap:
            values = self._break_ties(relaxation.narrowed(program, up_to=program.value(values)), values)
        return (values if self._is_exact() else search.with_blocks_of(values)), bound

    def _near_bound(
        self, program: Program, relaxation: Relaxation, search: PeriodSearch, tolerance: float
    ) -> Vector | None:
        """Cuts raise the bound and point to the right blocks, around which each period is solved."""
        found: list[Vector] = []
        for rounds in self._attempts:
            for _ in range(rounds):
                if watch.current().stop_search() or relaxation.tighten() < _WORTH_A_ROUND * tolerance:
                    break
            if (values := search.near(relaxation.fractions)) is not None:
                found.append(values)
                self._in_hand.append((values, relaxation.bound(program)))
                excess = min(map(program.value, found)) - relaxation.bound(program)
                if not tolerance < excess < _WORTH_AN_ATTEMPT * tolerance:
                    break
        return min(found, key=program.value, default=None)

    def _across_periods(self) -> tuple[Vector, float]:
        """Under a maximum, a block that one period needs can crowd out more than itself in another."""
        model, program = self._model, self._model.program
        for aim in (model.unmet, model.raised):
            stage = replace(program, weights=aim)
            program = program.holding(aim, high=stage.value(solve(stage)[0]))
        values, bound = solve(program, gap=self._gap, interruptible=True)
        if not self._gap:
            values = self._break_ties(program, values)
        if self._is_exact():
            return values, bound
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

    def _is_exact(self) -> bool:
        """Otherwise the aims after cost are only met period by period, for the blocks that were chosen."""
        return not self._gap and not watch.current().cut_short
