"""Cross-zonal marginal prices: the lowest that meet the aFRR rules, Article 8(3)."""

import heapq
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from clearing.case import Bid, optional_at
from clearing.nordic_frr.market import Capacity, Cell, Market, Selection, covers

# The forecast value of a border on which the day-ahead market expects no spread.
_NOMINAL_VALUE = Decimal("0.1")


@dataclass(frozen=True)
class Prices:
    by_cell: dict[Cell, Decimal]
    as_bid: set[tuple[str, int]]  # the bids, each with a period, that only a sub-area's minimum brought in


class _Leg(NamedTuple):
    """One period of a block, or one half of a linked pair."""

    cell: Cell
    mw: int
    price_cents: int


def congested(market: Market, selection: Selection) -> set[Capacity]:
    """The borders that are at their default limit, load a full element, or are held back by their value."""
    loading = {each for margin in market.margins if selection.fills(margin) for each in margin.load_per_mw}
    return loading | {
        each
        for each in market.capacities
        if each.value > _NOMINAL_VALUE or selection.reserved_mw(each) >= each.default_mw
    }


class _Levels:
    """Prices in cents that can only rise, and pass each rise on across the borders."""

    def __init__(self, market: Market, selection: Selection) -> None:
        self.cents: dict[Cell, int] = {}
        self._followers: dict[Cell, list[Cell]] = defaultdict(list)
        held_back = congested(market, selection)
        for route in selection.exchanged_mw:
            self._followers[route.origin].append(route.destination)
            if market.capacity_of[route] not in held_back:
                self._followers[route.destination].append(route.origin)

    def lift(self, cell: Cell, cents: int) -> None:
        """An importer's price is at least the exporter's, and equal to it across an uncongested border."""
        waiting = [cell]
        while waiting:
            cell = waiting.pop()
            if self.cents.get(cell, -1) < cents:
                self.cents[cell] = cents
                waiting += self._followers[cell]


def set_prices(market: Market, selection: Selection, *, without_minimums: Mapping[Cell, Decimal]) -> Prices:
    """`without_minimums` holds the prices of the run without sub-area minimums."""
    levels = _Levels(market, selection)
    as_bid: dict[tuple[str, int], Cell] = {}
    dearest: dict[Cell, int] = {}
    linked: dict[tuple[str, ...], list[_Leg]] = defaultdict(list)
    for bid, mw in market.accepted(selection):
        price_cents = int(bid.price * 100)
        for period in bid.periods:
            cell = bid.area, bid.product, period
            if _under_sub_area_minimum(market, bid, period) and bid.price > without_minimums.get(cell, 0):
                as_bid[bid.id, period] = cell
            elif bid.length > 1 or bid.link is not None:
                linked[(bid.id,) if bid.link is None else (bid.bsp, bid.link)].append(
                    _Leg(cell, mw, price_cents)
                )
            else:
                dearest[cell] = max(dearest.get(cell, 0), price_cents)

    for cell in sorted(dearest, key=dearest.__getitem__, reverse=True):
        levels.lift(cell, dearest[cell])
    for cell in set(as_bid.values()) - levels.cents.keys():
        levels.lift(cell, int(without_minimums.get(cell, 0) * 100))
    for legs in linked.values():
        for leg in legs:
            levels.lift(leg.cell, 0)
    _lift_to_break_even(list(linked.values()), levels)
    return Prices({cell: Decimal(cents).scaleb(-2) for cell, cents in levels.cents.items()}, set(as_bid))


def _under_sub_area_minimum(market: Market, bid: Bid, period: int) -> bool:
    """Such a bid may be paid as bid (mFRR explanatory document, section 3.4.5)."""
    return bid.sub_area is not None and any(
        limit.sub_area is not None and covers(limit, bid) and optional_at(limit.min_mw, period)
        for limit in market.case.limits
    )


def _lift_to_break_even(linked: Sequence[Sequence[_Leg]], levels: _Levels) -> None:
    """Blocks and pairs recover their cost (aFRR rules, Article 8(3)(b)). They come earliest first.

    The one that needs the highest price goes first. A rise can only lower what the others need, so a
    need is worked out again only when it reaches the head of the queue.
    """
    queue = [(-max(leg.price_cents for leg in legs), place) for place, legs in enumerate(linked)]
    heapq.heapify(queue)
    while queue:
        assumed, place = heapq.heappop(queue)
        legs = linked[place]
        margin = _break_even_margin(legs, levels.cents)
        if margin is None:
            continue
        need = max(leg.price_cents for leg in legs) + margin
        if need < -assumed:
            heapq.heappush(queue, (-need, place))
            continue
        for leg in legs:
            levels.lift(leg.cell, leg.price_cents + margin)


def _break_even_margin(legs: Sequence[_Leg], cents: Mapping[Cell, int]) -> int | None:
    """The least margin to which the worst legs must rise, or None where nothing is lost."""
    margins = sorted((cents[leg.cell] - leg.price_cents, leg.mw) for leg in legs)
    gain = sum(margin * mw for margin, mw in margins)
    if gain >= 0:
        return None
    lifted_mw, needed = 0, 0
    for margin, mw in margins:
        if lifted_mw and needed <= margin:
            break
        lifted_mw += mw
        gain -= margin * mw
        needed = -(gain // lifted_mw)  # rounded up: what the lifted legs may lose, given the others' gain
    return needed
