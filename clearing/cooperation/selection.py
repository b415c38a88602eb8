"""Choose one period's allocation, each aim before the next [Article 7]."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import groupby

from clearing.cooperation.model import Program, Window
from clearing.cooperation.period import Allocation, Lot, Period, cost
from clearing.cooperation.relaxation import Relaxation, least_shortfall_mw, whole_window
from clearing.solver import Infeasible

_FIRST_OPEN_LOTS = 24


def select(period: Period) -> Allocation:
    if not period.lots:
        return {}
    try:
        window, best = _least_cost(period, shortfall_mw=least_shortfall_mw(period))
    except Infeasible:
        anything = whole_window(period, shortfall_mw=sum(group.min_mw for group in period.groups))
        shortfall_mw = period.missing_mw(Program(period, anything).least_shortfall())[period.root]
        window, best = _least_cost(period, shortfall_mw=shortfall_mw)
    ties = _Ties(period, window, best)
    ties.least_volume()
    ties.earlier_bids_first()
    return ties.program().least_exchange()


def _least_cost(period: Period, *, shortfall_mw: int) -> tuple[Window, Allocation]:
    """A cheapest allocation, and a window that holds all of them."""
    whole = whole_window(period, shortfall_mw=shortfall_mw)
    relaxation = Relaxation(period, whole)
    prices = {lot: lot.price for lot in period.lots}
    open_lots = _FIRST_OPEN_LOTS
    while (regret := relaxation.regret_for(open_lots)) is not None:
        with suppress(Infeasible):
            best = Program(period, relaxation.window(regret)).least(prices)
            break
        open_lots *= 4
    else:
        best = Program(period, whole).least(prices)
    if regret is not None and cost(best) > relaxation.bound + regret:
        best = Program(period, relaxation.window(cost(best) - relaxation.bound)).least(prices)
    return relaxation.window(cost(best) - relaxation.bound), best


class _Ties:
    """The allocations that are as good as `best` in every aim so far."""

    def __init__(self, period: Period, window: Window, best: Allocation) -> None:
        self._period, self._best = period, best
        self._window = replace(window, lots=dict(window.lots), groups=dict(window.groups))
        self._held: list[tuple[Mapping[Lot, int], int]] = [({lot: lot.price for lot in best}, cost(best))]

    def program(self) -> Program:
        program = Program(self._period, self._window)
        for weights, reached in self._held:
            program.hold(weights, at_most=reached)
        return program

    def least_volume(self) -> None:
        root = self._period.root
        if sum(self._best.values()) > self._window.groups[root][0]:
            self._best = self.program().least(dict.fromkeys(self._best, 1))
        volume_mw = sum(self._best.values())
        self._window.groups[root] = volume_mw, volume_mw

    def earlier_bids_first(self) -> None:
        """In turn, each gets as much as the turns before it leave [Article 7(1)(c)(iv)]."""
        for turn in _turns(self._period):
            if any(self._best[lot] < self._window.lots[lot][1] for lot in turn):
                self._best = self.program().least(dict.fromkeys(turn, -1))
            self._held.append((dict.fromkeys(turn, -1), -sum(self._best[lot] for lot in turn)))


def _turns(period: Period) -> list[list[Lot]]:
    """Lots of one price and time that rank before a later lot of that price, in merit order."""
    turns = []
    for _, level in groupby(period.lots, lambda lot: lot.price):
        turns += [list(turn) for _, turn in groupby(level, lambda lot: lot.submitted)][:-1]
    return turns
