"""The cross-zonal marginal prices of aFRR and mFRR: the lowest that meet every condition."""

import heapq
from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping
from decimal import ROUND_CEILING, Decimal
from math import inf
from typing import NamedTuple

from clearing.case import Bid, optional_at
from clearing.verifier.borders import Flow
from clearing.verifier.figures import CENT, ZERO, Cell, Rejected
from clearing.verifier.selection import Selection


class _Leg(NamedTuple):
    """One period of a block, or one half of a linked pair."""

    bid: Bid
    cell: Cell
    mw: Decimal


class _Prices(dict[Cell, Decimal]):
    """Prices that only rise, and that pass each rise on across the borders."""

    def __init__(self, flows: Iterable[Flow]) -> None:
        self._followers: dict[Cell, list[Cell]] = defaultdict(list)
        for flow in flows:
            self._followers[flow.exporter].append(flow.importer)
            if flow.capacity.uncongested:
                self._followers[flow.importer].append(flow.exporter)

    def raise_to(self, cell: Cell, price: Decimal) -> None:
        waiting = [cell]
        for each in waiting:
            if each not in self or self[each] < price:
                self[each] = price
                waiting += self._followers[each]


def paid_as_bid(selection: Selection) -> dict[tuple[str, int], Decimal]:
    """The bids and periods that only a sub-area's minimum brought in, with their zone's price without it."""
    with_minimum = {
        (limit.areas[0], limit.sub_area, limit.product, period)
        for limit in selection.case.limits
        for period in selection.periods
        if limit.sub_area is not None and optional_at(limit.min_mw, period)
    }
    without, found = selection.result.without_sub_area_minimums, {}
    for bid, period, _ in selection.lines if with_minimum else ():
        if (bid.area, bid.sub_area, bid.product, period) in with_minimum:
            if without is None:
                raise Rejected("without_sub_area_minimums is missing")
            price = without.prices[bid.area][bid.product][period] or ZERO
            if bid.price > price:
                found[bid.id, period] = price
    return found


def due_prices(
    selection: Selection, flows: list[Flow], as_bid: Mapping[tuple[str, int], Decimal]
) -> dict[Cell, Decimal]:
    prices = _Prices(flows)
    bundles: dict[Hashable, list[_Leg]] = defaultdict(list)
    fallback: dict[Cell, Decimal] = {}
    for bid, period, mw in selection.lines:
        cell = bid.area, bid.product, period
        if (bid.id, period) in as_bid:
            fallback[cell] = as_bid[bid.id, period]
        elif bid.link is not None or bid.length > 1:
            bundles[bid.id if bid.link is None else (bid.bsp, bid.link)].append(_Leg(bid, cell, mw))
        else:
            prices.raise_to(cell, bid.price)
    for cell in fallback.keys() - prices.keys():
        prices.raise_to(cell, fallback[cell])
    for cell in [cell for cell, mw in selection.volume.items() if mw] + [flow.exporter for flow in flows]:
        prices.raise_to(cell, ZERO)
    _lift_to_break_even(list(bundles.values()), prices)
    return prices


def _lift_to_break_even(bundles: list[list[_Leg]], prices: _Prices) -> None:
    """The highest bid price + margin goes first, then the earliest bid, then the lowest id.

    A rise can only lower another's margin, so a place in the queue is renewed when it comes up.
    """
    queue = [(Decimal("-Infinity"), min(map(_seniority, legs)), legs) for legs in bundles]
    heapq.heapify(queue)
    while queue:
        place, seniority, legs = heapq.heappop(queue)
        margin = _least_margin(legs, prices)
        if margin is None:
            continue
        if (now := -margin - max(leg.bid.price for leg in legs)) != place:
            heapq.heappush(queue, (now, seniority, legs))
            continue
        for leg in legs:
            prices.raise_to(leg.cell, leg.bid.price + margin)


def _seniority(leg: _Leg) -> tuple[float, str]:
    return leg.bid.submitted_at.timestamp() if leg.bid.submitted_at else -inf, leg.bid.id


def _least_margin(legs: list[_Leg], prices: _Prices) -> Decimal | None:
    """The margin to which the worst legs must rise to break even, or None where nothing is lost."""
    margins = sorted((prices[leg.cell] - leg.bid.price, leg.mw) for leg in legs)
    gain_of_rest, raised_mw = sum((margin * mw for margin, mw in margins), ZERO), ZERO
    if gain_of_rest >= 0:
        return None
    # Raising only the k worst legs breaks even at some level, and the lowest of those levels is the one.
    levels = []
    for margin, mw in margins:
        gain_of_rest -= margin * mw
        raised_mw += mw
        levels.append(-gain_of_rest / raised_mw)
    return min(levels).quantize(CENT, rounding=ROUND_CEILING)
