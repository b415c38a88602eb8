"""Gomory's mixed-integer cuts: a linear relaxation that comes closer to whole solutions with each round."""

from dataclasses import replace
from math import inf

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array, diags_array, vstack
from scipy.sparse.linalg import splu

from clearing.reduced_costs import ReducedCosts
from clearing.solver import Mask, Program, SolverError, Vector, relax

_NOISE = 1e-6
_LEAST_FRACTION = 0.005  # a cut divides by its fraction, and so magnifies rounding errors
_LEAST_COEFFICIENT = 1e-5
_MOST_CUTS = 400  # in one round
_CORE_PER_PRICE = 4  # variables that the solver sees, for each constraint that has a shadow price


class Relaxation:
    """A program's best solution in fractions. Cuts remove that solution, and never a whole one."""

    def __init__(self, program: Program, fractions: Vector, shadow_prices: Vector) -> None:
        self._own_rows, self._lumpy = len(program.low), program.lumpy
        self._step = np.ones(len(fractions))
        np.maximum.at(self._step, program.matrix.indices, np.abs(program.matrix.data))
        self._core = np.zeros(len(fractions), dtype=bool)
        self._adopt(program, fractions, shadow_prices)

    def bound(self, program: Program) -> float:
        """A lower bound for the same constraints under this program's aim."""
        return self._costs_for(program).bound

    def narrowed(self, program: Program, *, up_to: float) -> Program:
        """The program with narrower variables. It keeps every solution whose value is at most `up_to`."""
        costs = self._costs_for(program)
        narrow = costs.within(up_to - costs.bound)
        return replace(program, lower=narrow.lower, upper=narrow.upper)

    def tighten(self) -> float:
        """Add a round of cuts. Returns what the bound has gained."""
        program, before = self._program, self._costs.bound
        distances = np.abs(self.fractions - np.rint(self.fractions)) * self._lumpy
        sources = np.sort(np.argsort(-distances, kind="stable")[:_MOST_CUTS])
        sources = sources[distances[sources] > _LEAST_FRACTION]
        if not len(sources):
            return 0
        try:
            cuts, lows = self._cuts(sources)
            program = replace(
                program,
                matrix=csr_array(vstack([program.matrix, cuts], format="csr")),
                low=np.append(program.low, lows),
                high=np.append(program.high, lows + inf),
            )
            self._adopt(program, *self._solve_from_core(program))
        except SolverError:  # the relaxation so far stays true, and the integer search can go on from it
            return 0
        return self._costs.bound - before

    def _costs_for(self, program: Program) -> ReducedCosts:
        return ReducedCosts(replace(self._program, weights=program.weights), self._shadow_prices)

    def _adopt(self, program: Program, fractions: Vector, shadow_prices: Vector) -> None:
        self._program, self.fractions, self._shadow_prices = program, fractions, shadow_prices
        self._costs = ReducedCosts(program, shadow_prices)

    def _solve_from_core(self, program: Program) -> tuple[Vector, Vector]:
        """Only variables near the margin may move. Any other that would gain by it then joins them."""
        per_unit = np.where(program.lower < program.upper, np.abs(self._costs.per_step) / self._step, inf)
        count = min(_CORE_PER_PRICE * int(np.count_nonzero(self._shadow_prices)), len(per_unit) - 1)
        self._core |= per_unit <= max(np.partition(per_unit, count)[count], _NOISE)
        ends = np.rint(self.fractions)
        while True:
            try:
                fractions, shadow_prices = relax(program.fixing(~self._core, ends))
            except SolverError:
                fractions, shadow_prices = relax(program)
                self._core |= np.abs(fractions - ends) > _NOISE
                return fractions, shadow_prices
            costs = ReducedCosts(program, shadow_prices).per_step
            gains = costs * (ends - np.where(costs > 0, program.lower, program.upper))
            if not (joining := ~self._core & (gains > _NOISE)).any():
                return fractions, shadow_prices
            self._core |= joining

    def _cuts(self, sources: NDArray[np.intp]) -> tuple[csr_array, Vector]:
        """For each source, a constraint `cut @ x >= low` that its fraction breaks.

        Write each variable as its distance from its nearer end, and each tight constraint as an equation
        with a slack. Any sum of multiples of these equations gives a true cut, so the multipliers
        need not be exact.
        """
        program, fractions = self._program, self.fractions
        sums = program.matrix @ fractions
        at_low = sums - program.low < _NOISE
        tight = np.flatnonzero(at_low | (program.high - sums < _NOISE))
        rows, sides = program.matrix[tight], np.where(at_low, program.low, program.high)[tight]
        row_signs = np.where(at_low, 1.0, -1.0)[tight]
        signs = np.where(fractions > (program.lower + program.upper) / 2, -1.0, 1.0)
        ends = np.where(signs > 0, program.lower, program.upper)

        multipliers = self._multipliers(sources, tight)
        remainders = (multipliers @ (sides - rows @ ends)) % 1
        usable = (remainders > _LEAST_FRACTION) & (remainders < 1 - _LEAST_FRACTION)
        multipliers, remainders = multipliers[usable], remainders[usable]
        whole_slacks = (tight < self._own_rows) & (sides == np.rint(sides))
        of_variables = _gomory(multipliers @ rows, signs, np.ones(len(signs), dtype=bool), remainders)
        of_slacks = _gomory(-multipliers, row_signs, whole_slacks, remainders)
        cuts, lows = csr_array(of_variables + of_slacks @ rows), 1 + of_variables @ ends + of_slacks @ sides

        # The solver would drop a tiny coefficient unasked, so the cut gives up the most that it could add.
        tiny = cuts.copy()
        tiny.data[np.abs(tiny.data) >= _LEAST_COEFFICIENT] = 0
        lows -= tiny.maximum(0) @ program.upper + tiny.minimum(0) @ program.lower + _NOISE
        return csr_array(cuts - tiny), lows

    def _multipliers(self, sources: NDArray[np.intp], tight: NDArray[np.intp]) -> csr_array:
        """Sums of tight constraints in which, of the variables between their ends, only a source is left.

        They are rows of the inverse basis. The solver does not hand that out, so least squares find them.
        """
        program = self._program
        between = (self.fractions > program.lower + _NOISE) & (self.fractions < program.upper - _NOISE)
        costless = (np.abs(self._costs.per_step) < _NOISE) & (program.lower < program.upper)
        basic = np.flatnonzero(between | costless)
        basis = program.matrix[tight][:, basic]
        weighted = basis @ diags_array(np.where(between[basic], 1, 1e-5))
        damping = diags_array(np.where(self._shadow_prices[tight] == 0, 1e-5, 1e-12))
        try:
            factors = splu((weighted @ basis.T + damping).tocsc())
        except RuntimeError as error:
            raise SolverError("The basis is singular.") from error
        multipliers = factors.solve(weighted[:, np.searchsorted(basic, sources)].toarray()).T
        return csr_array(np.where(np.abs(multipliers) < _NOISE, 0, multipliers))


def _gomory(equations: csr_array, signs: Vector, whole: Mask, remainders: Vector) -> csr_array:
    """Each term's coefficient in its equation's cut. A term counts from zero in the direction of its sign."""
    terms = equations.tocoo()
    rows, columns = terms.coords
    values, remainder = terms.data * signs[columns], remainders[rows]
    coefficients = np.where(
        whole[columns],
        np.minimum(values % 1 / remainder, (1 - values % 1) / (1 - remainder)),
        np.maximum(values / remainder, -values / (1 - remainder)),
    )
    return csr_array((coefficients * signs[columns], (rows, columns)), shape=terms.shape)
