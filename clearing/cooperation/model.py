"""The allocations that the rules allow in one period, as an integer program [Articles 7 and 8].

The rule against paradoxically rejected bids needs the prices, so the program holds their definition.
Each group has a ladder of binaries, one rung for each margin (price and step) in it. A rung is 1
exactly if the group's marginal lot is on that rung or above it.
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise

from clearing.cooperation.period import Allocation, Group, Lot, Period
from clearing.solver import Model

_Terms = list[tuple[int, int]]
_Margin = tuple[int, int]

# The solver takes 0.999999 for 1, so a row with larger coefficients could be off by a whole cent.
_LARGEST_COEFFICIENT = 2**14


@dataclass(frozen=True)
class Window:
    """The least and the most MW that are left to choose from, for each lot and each group."""

    lots: dict[Lot, tuple[int, int]]
    groups: dict[Group, tuple[int, int]]
    shortfall_mw: int  # at most


class Program:
    def __init__(self, period: Period, window: Window) -> None:
        self._period, self._window, self._model = period, window, Model()
        self._steps: dict[Lot, int] = {}
        self._volume: dict[Group, int] = {}
        self._missing: dict[Group, int] = {}
        self._ladder: dict[Group, dict[_Margin, int]] = {}
        self._import_hit: dict[Group, int] = {}
        self._export_hit: dict[Group, int] = {}
        lots = {group: _deciding_lots(group, window) for group in period.groups}
        for group in reversed(period.groups):
            self._add_volume(group, lots[group])
            self._add_shortfall(group)
            self._add_ladder(group, lots[group])
            if group.outer is not None:
                self._add_import_limit(group)
                self._add_export_limit(group)
        for group in period.groups:
            self._forbid_paradoxical_rejection(group, lots[group])

    def least(self, weights: Mapping[Lot, int], *, gap: float = 0) -> Allocation:
        """The allocation with the least sum of weight x MW."""
        return self._solve(self._weighted(weights)[0], gap=gap)

    def least_shortfall(self) -> Allocation:
        return self._solve([(self._missing[self._period.root], 1)])

    def least_exchange(self) -> Allocation:
        """Least import into blocks [Article 7(1)(c)(v)], and then into areas."""
        period = self._period
        by_block = [(self._import(block), period.root.min_mw + 1) for block in period.blocks]
        by_area = [(self._import(frozenset([area])), 1) for area in period.demand_mw]
        return self._solve(by_block + by_area)

    def hold(self, weights: Mapping[Lot, int], *, at_most: int) -> None:
        """Keep what an earlier aim reached. Large weights are written in two digits, with a carry."""
        terms, settled = self._weighted(weights)
        base, limit = _LARGEST_COEFFICIENT, at_most - settled
        if all(weight < base for _, weight in terms):
            self._model.constrain(terms, high=limit)
            return
        carry = self._model.variable(self._window.groups[self._period.root][1])
        self._model.constrain(
            [(v, weight % base) for v, weight in terms] + [(carry, -base)], high=limit % base
        )
        self._model.constrain([(v, weight // base) for v, weight in terms] + [(carry, 1)], high=limit // base)

    def _add_volume(self, group: Group, lots: list[Lot]) -> None:
        """Bids are accepted in whole steps, within the group's maximum [Article 7(1)(c)(i), (iii), (vii)]."""
        for lot in lots:
            low, high = self._window.lots[lot]
            self._steps[lot] = self._model.variable(high // lot.step_mw, lower=low // lot.step_mw)
        low, high = self._window.groups[group]
        self._volume[group] = self._model.variable(high, lower=low)
        terms, settled = self._weighted(dict.fromkeys(group.lots, 1))
        terms += [(self._volume[inner], 1) for inner in group.inner]
        self._model.constrain([*terms, (self._volume[group], -1)], low=-settled, high=-settled)

    def _add_shortfall(self, group: Group) -> None:
        """What is missing of the minimum, or in the inner groups [Article 7(1)(c)(i), (ii)]."""
        missing = self._missing[group] = self._model.variable(self._window.shortfall_mw)
        self._model.constrain([(self._volume[group], 1), (missing, 1)], low=group.min_mw)
        self._model.constrain([(missing, 1)] + [(self._missing[inner], -1) for inner in group.inner], low=0)

    def _add_ladder(self, group: Group, lots: list[Lot]) -> None:
        """The dearest accepted lot, but for inner groups whose import limit is hit [Article 8(2)]."""
        model = self._model
        margins = {lot.margin for lot in lots}.union(*(self._ladder[inner] for inner in group.inner))
        ladder = self._ladder[group] = {margin: model.variable() for margin in sorted(margins)}
        reasons: dict[_Margin, _Terms] = defaultdict(list)
        for lot in lots:
            most = self._window.lots[lot][1] // lot.step_mw
            model.constrain([(self._steps[lot], 1), (ladder[lot.margin], -most)], high=0)
            reasons[lot.margin].append((self._steps[lot], 1))
        for inner in group.inner:
            for margin, rung in self._ladder[inner].items():
                model.constrain([(ladder[margin], 1), (rung, -1), (self._import_hit[inner], 1)], low=0)
                if group.outer is not None:
                    reasons[margin].append((self._both(rung, without=self._import_hit[inner]), 1))
        for lower, upper in pairwise(ladder.values()):
            model.constrain([(lower, 1), (upper, -1)], low=0)
        # Too high a CBMP never helps, but a false marginal lot could feign a hit import limit.
        if group.outer is not None:
            for margin, is_marginal in self._marginal(group).items():
                model.constrain(is_marginal + [(v, -1) for v, _ in reasons[margin]], high=0)

    def _add_import_limit(self, group: Group) -> None:
        """It is hit exactly if the group needs its marginal step for its minimum [Article 8(2)(a)(ii)]."""
        hit = self._import_hit[group] = self._model.variable(int(group.min_mw > 0))
        low, high = self._window.groups[group]
        spare = [(self._volume[group], 1)]
        for (_, minus_step_mw), is_marginal in self._marginal(group).items():
            spare += [(rung, sign * minus_step_mw) for rung, sign in is_marginal]
        least = low + min((minus_step_mw for _, minus_step_mw in self._ladder[group]), default=0)
        self._model.constrain(
            [*spare, (hit, max(0, high - group.min_mw + 1))], high=max(high, group.min_mw - 1)
        )
        self._model.constrain([*spare, (hit, max(0, group.min_mw - least))], low=group.min_mw)

    def _add_export_limit(self, group: Group) -> None:
        """It is hit only at the maximum [Article 8(2)(a)(iii)]."""
        low, high = self._window.groups[group]
        hit = self._export_hit[group] = self._model.variable(int(high == group.max_mw))
        self._model.constrain([(self._volume[group], 1), (hit, low - high)], low=low)

    def _forbid_paradoxical_rejection(self, group: Group, lots: list[Lot]) -> None:
        """A divisible lot below its area's price is accepted in full [Article 7(2)].

        That price is the dearest marginal lot of the groups around it, up to the first at its export limit.
        """
        shields: list[int] = []
        for outer in group.outwards():
            ladder = self._ladder[outer]
            margins = list(ladder)
            for lot in lots:
                open_mw = lot.mw - self._window.lots[lot][0]
                dearer = bisect_left(margins, (lot.price + 1,))
                if lot.divisible and open_mw and dearer < len(margins):
                    terms = [(self._steps[lot], 1), (ladder[margins[dearer]], -open_mw)]
                    self._model.constrain(terms + [(hit, open_mw) for hit in shields], low=lot.mw - open_mw)
            if outer.outer is not None:
                shields.append(self._export_hit[outer])

    def _marginal(self, group: Group) -> dict[_Margin, _Terms]:
        """For each margin, an expression that is 1 if the marginal lot has it, and else 0."""
        ladder = self._ladder[group]
        terms = {margin: [(rung, 1)] for margin, rung in ladder.items()}
        for margin, next_margin in pairwise(ladder):
            terms[margin].append((ladder[next_margin], -1))
        return terms

    def _both(self, binary: int, *, without: int) -> int:
        """A binary that can be 1 only if the first is 1 and the second is 0."""
        both = self._model.variable()
        self._model.constrain([(both, 1), (binary, -1)], high=0)
        self._model.constrain([(both, 1), (without, 1)], high=1)
        return both

    def _import(self, areas: frozenset[str]) -> int:
        demand_mw = sum(self._period.demand_mw[area] for area in areas)
        imported = self._model.variable(demand_mw)
        terms, settled = self._weighted({lot: 1 for lot in self._period.lots if lot.area in areas})
        self._model.constrain([*terms, (imported, 1)], low=demand_mw - settled)
        return imported

    def _weighted(self, weights: Mapping[Lot, int]) -> tuple[_Terms, int]:
        """The sum of weight x MW: the terms of the open lots, and the value of the settled ones."""
        terms, settled = [], 0
        for lot, weight in weights.items():
            low, high = self._window.lots[lot]
            if low < high:
                terms.append((self._steps[lot], weight * lot.step_mw))
            else:
                settled += weight * low
        return terms, settled

    def _solve(self, aim: _Terms, *, gap: float = 0) -> Allocation:
        values = self._model.minimise(aim, gap=gap, lean=True).values
        allocation = {lot: low for lot, (low, _) in self._window.lots.items()}
        return allocation | {lot: values[steps] * lot.step_mw for lot, steps in self._steps.items()}


def _deciding_lots(group: Group, window: Window) -> list[Lot]:
    """The open lots, and the two settled lots that stand for all the others.

    Only the dearest accepted lot can be marginal, and no rejection is paradoxical unless the cheapest is.
    """
    open_lots, accepted, rejected = [], [], []
    for lot in group.lots:
        low, high = window.lots[lot]
        if low < high or 0 < low < lot.mw:
            open_lots.append(lot)
        elif low:
            accepted.append(lot)
        elif lot.divisible:
            rejected.append(lot)
    dearest = [max(accepted, key=lambda lot: lot.margin)] if accepted else []
    return open_lots + dearest + rejected[:1]
