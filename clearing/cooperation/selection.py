"""Choose one period's allocation, each aim before the next [Article 7]."""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress

from clearing import watch
from clearing.cooperation.model import Program, Window
from clearing.cooperation.period import Allocation, Period, cost
from clearing.cooperation.relaxation import Relaxation, least_shortfall_mw, whole_window
from clearing.cooperation.ties import break_ties
from clearing.solver import Infeasible, side_by_side

_FIRST_OPEN_LOTS = 24


def select(period: Period) -> Allocation:
    return select_all([period])[0]


def select_all(periods: Sequence[Period]) -> list[Allocation]:
    """Every period gets its cheapest allocation before any time is spent on ties."""
    offered = [period for period in periods if period.lots]
    found = zip(offered, side_by_side(_cheapest, offered), strict=True)
    chosen = iter(side_by_side(lambda each: _without_ties(each[0], *each[1]), found))
    return [next(chosen) if period.lots else {} for period in periods]


def _without_ties(period: Period, window: Window, best: Allocation) -> Allocation:
    with suppress(watch.OutOfTime):
        return break_ties(period, window, best)
    return _earlier_first(period, best)


def cheapest(period: Period) -> Allocation:
    """The first two aims alone. Raises `Infeasible` if no allocation holds what is forced."""
    return _cheapest(period)[1] if period.lots else {}


def cost_bound(period: Period, allocation: Allocation) -> int:
    """The least cost of an allocation that misses no more than this one, as far as it is proven."""
    if not watch.current().cut_short or not period.lots:
        return cost(allocation)
    whole = whole_window(period, shortfall_mw=period.missing_mw(allocation)[period.root])
    return max(0, Relaxation(period, whole).bound)


def _cheapest(period: Period) -> tuple[Window, Allocation]:
    try:
        return _least_cost(period, shortfall_mw=least_shortfall_mw(period))
    except Infeasible:
        anything = whole_window(period, shortfall_mw=sum(group.min_mw for group in period.groups))
        shortfall_mw = period.missing_mw(Program(period, anything).least_shortfall())[period.root]
        return _least_cost(period, shortfall_mw=shortfall_mw)


def _earlier_first(period: Period, allocation: Allocation) -> Allocation:
    """With no time for the ties, lots that are alike but for their time still fill in order."""
    kinds = {lot: (lot.area, lot.margin, lot.divisible) for lot in period.lots}
    left_mw, refilled = Counter[object](), {}
    for lot, mw in allocation.items():
        left_mw[kinds[lot]] += mw
    for lot in period.lots:
        refilled[lot] = min(lot.mw, left_mw[kinds[lot]])
        left_mw[kinds[lot]] -= refilled[lot]
    return refilled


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
        with suppress(watch.OutOfTime):
            best = Program(period, relaxation.window(cost(best) - relaxation.bound)).least(prices)
    return relaxation.window(cost(best) - relaxation.bound), best
