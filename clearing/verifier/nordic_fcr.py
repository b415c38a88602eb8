"""Nordic FCR: both auctions' selection, prices and settlement, Articles 9 to 12."""

from collections import defaultdict
from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from itertools import product

from clearing.verifier.figures import ZERO, Cell, Rejected, same_amounts, to_cent
from clearing.verifier.payments import Line, check_awards, check_cost, check_lines, stated_lines
from clearing.verifier.selection import Selection, check_prices, check_shortfall, check_unmet_minimums
from clearing.verifier.swaps import Swaps

_PAY_AS_CLEARED_FROM = date(2024, 2, 1)
_DANISH = "DK2"

_Slot = tuple[str, int]  # product, period


def check(selection: Selection) -> None:
    case, result = selection.case, selection.result
    is_first = case.deferred is not None
    shortfall, deferred_cost = _left_open(selection)
    check_shortfall(selection, shortfall)
    check_cost(selection, other_eur_per_hour=deferred_cost)
    minimums = [] if is_first else case.limits
    check_unmet_minimums(selection, minimums)

    swaps = Swaps(selection, case.limits)
    for (slot, mw), area in product(shortfall.items(), selection.tso):
        if mw and (bid := next(swaps.spare((area, *slot)), None)):
            raise Rejected(f"bid {bid.id!r} could fill the shortfall")
    swaps.check_minimums(minimums)
    swaps.check_merit_order()

    marginal: dict[_Slot, Decimal] = {}
    for bid, period, _ in selection.lines:
        marginal[bid.product, period] = max(bid.price, marginal.get((bid.product, period), ZERO))
    prices: dict[Cell, Decimal] = {
        (a, *slot): price for slot, price in marginal.items() for a in selection.tso
    }
    check_prices(selection, prices)
    check_awards(selection, prices, all_as_bid=case.delivery_date < _PAY_AS_CLEARED_FROM)

    highest = defaultdict(Decimal, marginal)
    for row in case.earlier:
        highest[row.product, row.period] = max(row.price, highest[row.product, row.period])
    _check_repurchases(selection, highest)
    if not is_first:
        _check_settlement(selection, highest)
    elif result.tso_net is not None or result.tso_lines:
        raise Rejected("a first auction settles nothing between TSOs")


def _surplus_mw(selection: Selection, cell: Cell) -> Decimal:
    return selection.volume[cell] + selection.held[cell] - selection.demand[cell]


def _left_open(selection: Selection) -> tuple[dict[_Slot, Decimal], Decimal]:
    """The pooled demand that stays unmet, and the hourly cost of what is left to the second auction."""
    open_mw: dict[_Slot, Decimal] = defaultdict(Decimal)
    for slot in product(selection.products, selection.periods):
        open_mw[slot] = max(
            ZERO, -sum((_surplus_mw(selection, (area, *slot)) for area in selection.tso), ZERO)
        )
    cost = ZERO
    for step in sorted(selection.case.deferred or (), key=lambda step: step.price):
        mw = min(step.mw, open_mw[step.product, step.period])
        open_mw[step.product, step.period] -= mw
        cost += mw * step.price
    return open_mw, cost


def _check_repurchases(selection: Selection, highest: Mapping[_Slot, Decimal]) -> None:
    charges: dict[str, Decimal] = defaultdict(Decimal)
    for row in selection.case.earlier:
        charges[row.bsp] += to_cent(row.repurchased_mw * highest[row.product, row.period] * selection.hours)
    same_amounts("repurchase_charges", selection.result.repurchase_charges or {}, charges)


def _check_settlement(selection: Selection, highest: Mapping[_Slot, Decimal]) -> None:
    case, hours = selection.case, selection.hours
    (other,) = selection.tso.keys() - {_DANISH}
    danish_cost: dict[_Slot, Decimal] = defaultdict(Decimal)
    for bid, period, mw in selection.lines:
        if bid.area == _DANISH:
            danish_cost[bid.product, period] += mw * bid.price
    for row in case.earlier:
        if row.area == _DANISH:
            danish_cost[row.product, row.period] += (row.mw - row.repurchased_mw) * row.price

    due: dict[Line, Decimal] = {}
    for slot, price in highest.items():
        demand, surplus = selection.demand[(_DANISH, *slot)], _surplus_mw(selection, (_DANISH, *slot))
        if case.delivery_date >= _PAY_AS_CLEARED_FROM:
            abroad = _surplus_mw(selection, (other, *slot))
            exported = max(ZERO, min(surplus, -abroad)) - max(ZERO, min(-surplus, abroad))
            amounts = {"exchange": exported * price * hours}
        else:
            volume, cost = demand + surplus, danish_cost[slot]
            # The one division comes last, so that an exact half cent stays exact.
            saved = (price * volume - cost) * min(demand, volume) * hours / volume if volume else ZERO
            amounts = {"sum_a": -price * demand * hours, "sum_b": saved, "sum_c": cost * hours}
        for kind, amount in amounts.items():
            due[Line(selection.tso[_DANISH], selection.tso[other], kind, "", *slot)] = to_cent(amount)

    stated: dict[Line, Decimal] = defaultdict(Decimal)
    for line, amount in stated_lines(selection).items():
        stated[line._replace(place="")] += amount  # with one border, the place is only a label
    check_lines(selection, stated, due)
