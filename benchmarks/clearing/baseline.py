"""The textbook model: one integer program for the whole day, with nothing pruned, merged or split.

It selects by shortfall, raised limits and cost, and knows only what the benchmark's days hold. It calls
the solver itself, so that tuning the product never moves it.

    python -m benchmarks.clearing.baseline CASE
"""

import json
import sys
from collections import defaultdict
from collections.abc import Iterable
from decimal import Decimal
from math import floor, inf
from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import coo_array

from clearing.case import Bid, Case, Limit, at, optional_at
from clearing.engine import DEFAULT_GAP
from clearing.files import read_case

_Number = Decimal | float
_Sum = dict[int, _Number]  # variable: coefficient

_INFEASIBLE = 2


class Program:
    def __init__(self) -> None:
        self._uppers: list[float] = []
        self._rows: list[tuple[_Sum, _Number, _Number]] = []
        self.unmet: _Sum = {}
        self.raised: _Sum = {}
        self.cost: _Sum = {}

    def integer(self, upper: _Number = 1, *, aim: _Sum | None = None, weight: _Number = 1) -> int:
        self._uppers.append(float(upper))
        if aim is not None:
            aim[len(self._uppers) - 1] = weight
        return len(self._uppers) - 1

    def at_least(self, terms: _Sum, low: _Number) -> None:
        self._rows.append((terms, low, inf))

    def at_most(self, terms: _Sum, high: _Number) -> None:
        self._rows.append((terms, -inf, high))

    def solve(self, *, gap: float) -> Any:
        """The least cost. The aims before it get a solve of their own only if they cannot be 0."""
        self.at_most(self.unmet | self.raised, 0)
        found = self._minimise(self.cost, gap=gap)
        if found.status == _INFEASIBLE:
            self._rows.pop()
            for aim in (self.unmet, self.raised):
                if aim:
                    self.at_most(aim, round(self._minimise(aim, gap=0).fun))
            found = self._minimise(self.cost, gap=gap)
        return found

    def _minimise(self, aim: _Sum, *, gap: float) -> Any:
        sums, lows, highs = zip(*self._rows, strict=True)
        rows = [row for row, terms in enumerate(sums) for _ in terms]
        columns = [column for terms in sums for column in terms]
        values = [float(value) for terms in sums for value in terms.values()]
        matrix: Any = coo_array((values, (rows, columns)), shape=(len(sums), len(self._uppers)))
        return milp(
            np.array([aim.get(column, 0) for column in range(len(self._uppers))], dtype=float),
            integrality=np.ones(len(self._uppers), dtype=int),
            bounds=Bounds(0, self._uppers),
            constraints=LinearConstraint(matrix, np.array(lows, dtype=float), np.array(highs, dtype=float)),
            options={"mip_rel_gap": gap},
        )


def _demand_mw(case: Case, product: str, period: int) -> Decimal:
    return sum((at(row.mw, period) for row in case.demand if row.product == product), Decimal(0))


def _volume(program: Program, bid: Bid, *, hours: _Number, chosen: int) -> int:
    """The bid's accepted MW: from its least to its most if it is chosen, and otherwise none."""
    mw = program.integer(bid.mw, aim=program.cost, weight=float(bid.price) * bid.length * float(hours))
    program.at_most({mw: 1, chosen: -bid.mw}, 0)
    program.at_least({mw: 1, chosen: -(bid.mw if bid.indivisible else bid.min_mw or 1)}, 0)
    return mw


class _CooperationPeriod:
    """Each area lies in one LFC block. A price is a place among the period's (price, step) pairs."""

    def __init__(self, case: Case, program: Program, period: int) -> None:
        self._program, self._period = program, period
        bids = [bid for bid in case.bids if bid.period == period]
        margins = sorted({(bid.price, -self._step_mw(bid)) for bid in bids})
        self._place = {margin: place for place, margin in enumerate(margins)}
        self._last_place = {price: place for (price, _), place in self._place.items()}
        self._big = len(margins)
        self._cbmp = program.integer(self._big)
        self._market: _Sum = {}
        missing = [self._block(limit, (b for b in bids if b.area in limit.areas)) for limit in case.limits]
        demand_mw = _demand_mw(case, "fcr", period)
        shortfall = program.integer(demand_mw, aim=program.unmet)
        program.at_least(self._market | {shortfall: 1}, demand_mw)
        program.at_least({shortfall: 1, **dict.fromkeys(missing, -1)}, 0)

    @staticmethod
    def _step_mw(bid: Bid) -> Decimal:
        return bid.mw if bid.indivisible else Decimal(1)

    def _block(self, limit: Limit, bids: Iterable[Bid]) -> int:
        """Returns the variable for what the block misses of its core share."""
        program, big = self._program, self._big
        low, high = (optional_at(mw, self._period) or Decimal(0) for mw in (limit.min_mw, limit.max_mw))
        dearest, import_hit, export_hit = program.integer(big), program.integer(), program.integer()
        volume: _Sum = {}
        marginal_steps: _Sum = {}
        for bid in bids:
            chosen, marginal, place = program.integer(), program.integer(), self._place_of(bid)
            mw = _volume(program, bid, hours=1, chosen=chosen)
            volume[mw], marginal_steps[marginal] = 1, -self._step_mw(bid)
            program.at_least({dearest: 1, chosen: -place}, 0)
            program.at_most({marginal: 1, chosen: -1}, 0)
            program.at_most({dearest: 1, marginal: big}, place + big)
            if not bid.indivisible:  # it may be cut only if its price is not below its area's
                cut, last_place = program.integer(), self._last_place[bid.price]
                program.at_least({mw: 1, cut: bid.mw}, bid.mw)
                program.at_most({dearest: 1, cut: big}, last_place + big)
                program.at_most({self._cbmp: 1, cut: big, export_hit: -big}, last_place + big)
        # A block stays out of the CBMP only if it needs its marginal step for its core share.
        program.at_least({self._cbmp: 1, dearest: -1, import_hit: big}, 0)
        one_marginal: _Sum = {import_hit: -1, **dict.fromkeys(marginal_steps, 1)}
        program.at_least(one_marginal, 0)
        program.at_most(one_marginal, 0)
        program.at_most(volume | marginal_steps | {import_hit: high - low + 1}, high)
        program.at_most(volume, high)
        program.at_least(volume | {export_hit: -high}, 0)
        missing = program.integer(low)
        program.at_least(volume | {missing: 1}, low)
        self._market |= volume
        return missing

    def _place_of(self, bid: Bid) -> int:
        return self._place[bid.price, -self._step_mw(bid)]


def _cooperation(case: Case, program: Program) -> None:
    for period in range(case.periods):
        _CooperationPeriod(case, program, period)


def _nordic_fcr(case: Case, program: Program) -> None:
    """A binary for each bid and period. Volumes are in 0.1 MW."""
    supply: dict[tuple[str, int], _Sum] = defaultdict(dict)
    for bid in case.bids:
        cost = bid.mw * bid.price * case.period_minutes / 60
        on = {period: program.integer(aim=program.cost, weight=cost) for period in bid.periods}
        for period, variable in on.items():
            supply[bid.product, period][variable] = bid.mw * 10
            starts: _Sum = {variable: 1, on[period - 1]: -1} if period > bid.period else {variable: 1}
            for later in range(period + 1, period + (bid.min_length or bid.length)):
                program.at_most(starts | {on[later]: -1} if later in on else starts, 0)
    for product in case.products:
        for period in range(case.periods):
            need = _demand_mw(case, product, period) * 10
            program.at_least(supply[product, period] | {program.integer(need, aim=program.unmet): 1}, need)


def _nordic_frr(case: Case, program: Program) -> None:
    """An integer and a binary for each bid, and an exchange for each border, direction and period."""
    hours = Decimal(case.period_minutes) / 60
    supply: dict[tuple[str, str, int], _Sum] = defaultdict(dict)
    pairs: dict[tuple[str, str], int] = defaultdict(program.integer)
    groups: dict[tuple[str, str, int], _Sum] = defaultdict(dict)
    for bid in case.bids:
        chosen = pairs[bid.bsp, bid.link] if bid.link else program.integer()
        mw = _volume(program, bid, hours=hours, chosen=chosen)
        for period in bid.periods:
            supply[bid.area, bid.product, period][mw] = 1
        if bid.exclusive:
            groups[bid.bsp, bid.exclusive, bid.period][chosen] = 1
    for group in groups.values():
        program.at_most(group, 1)
    for period in range(case.periods):
        for border in case.borders:
            default_mw, most_mw = (
                floor(at(border.ntc_mw, period) * at(percent, period) / 100)
                for percent in (border.limit_percent, border.max_percent)
            )
            value = at(border.value, period) * hours
            up, down = (program.integer(most_mw, aim=program.cost, weight=value) for _ in range(2))
            raised = program.integer(most_mw - default_mw, aim=program.raised)
            program.at_most({up: 1, down: 1, raised: -1}, default_mw)
            for zone, sign in ((border.source, -1), (border.target, 1)):
                supply[zone, "up", period][up], supply[zone, "down", period][down] = sign, -sign
        for row in case.demand:
            need = at(row.mw, period)
            unmet = program.integer(need, aim=program.unmet)
            program.at_least(supply[row.area, row.product, period] | {unmet: 1}, need)


def clear(case: Case) -> dict[str, float]:
    program = Program()
    build = {"fcr-cooperation": _cooperation, "nordic-fcr": _nordic_fcr, "nordic-frr": _nordic_frr}
    build[case.rules](case, program)
    found = program.solve(gap=0 if case.rules == "fcr-cooperation" else DEFAULT_GAP)
    if not found.success:
        raise RuntimeError(found.message)
    unmet = sum(round(found.x[variable]) for variable in program.unmet)
    unmet_mw = unmet / 10 if case.rules == "nordic-fcr" else unmet
    return {"cost": found.fun, "bound": found.mip_dual_bound, "unmet_mw": unmet_mw}


if __name__ == "__main__":
    path = Path(sys.argv[1])
    path.with_suffix(".baseline.json").write_text(json.dumps(clear(read_case(path.read_bytes()))))
