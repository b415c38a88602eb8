"""Choose one period's allocation, each aim before the next [Article 7]."""

from contextlib import suppress

from clearing.cooperation.model import Program, Window
from clearing.cooperation.period import Allocation, Period, cost
from clearing.cooperation.relaxation import Relaxation, least_shortfall_mw, whole_window
from clearing.cooperation.ties import break_ties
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
    return break_ties(period, window, best)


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
