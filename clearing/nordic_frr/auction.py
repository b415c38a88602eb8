"""Clear one day of the aFRR or the mFRR market."""

from collections.abc import Iterator
from decimal import ROUND_FLOOR, Decimal

from msgspec.structs import replace

from clearing import money, watch
from clearing.case import LOAD_STEP, Bid, Case, optional_at
from clearing.forcing import Aims
from clearing.nordic_frr import settlement
from clearing.nordic_frr.flow_based import with_elements
from clearing.nordic_frr.market import Cell, Market, Route, Selection, covers
from clearing.nordic_frr.pricing import set_prices
from clearing.nordic_frr.selection import select, select_with
from clearing.result import Exchange, Result, UnmetMinimum


def clear(case: Case, *, gap: float) -> Result:
    """Select, price and settle. The search may stop once the cost is within `gap` of its bound."""
    free = None
    if (free_case := _without_sub_area_minimums(case)) is not None:
        with watch.half_of_the_time() as half:
            free_market = Market(free_case)
            free = free_market, *select(free_market, gap=gap)
    market = Market(case)
    selection, bound = select(market, gap=gap)
    watch.current().report("pricing")
    free_result = free and replace(_priced(*free, free_result=None), cut_short=half.cut_short)
    return _priced(market, selection, bound, free_result=free_result)


def force(case: Case, bid: Bid, *, gap: float) -> Aims:
    """The aims of the best selection that holds the whole bid, which no maximum may rule out."""
    market = Market(case)
    selection, bound = select_with(market, bid, gap=gap)
    cost = _cost(market, selection)
    unmet_mw = sum(max(0, -mw) for mw in market.spare_mw(selection).values())
    raised_mw = sum(max(0, selection.reserved_mw(each) - each.default_mw) for each in market.capacities)
    raised_load = sum(max(0, selection.load(each) - each.default) for each in market.margins)
    return Aims(
        unmet_mw=Decimal(unmet_mw) + sum(sum(row.mw) for row in _unmet_minimums(market, selection)),
        raised_mw=raised_mw + raised_load * LOAD_STEP if raised_load else Decimal(raised_mw),
        cost=money.cents(cost),
        bound=_rounded_bound(bound, cost),
    )


def price(market: Market, selection: Selection, *, gap: float) -> Result:
    """The result of a selection that was made together with another market. It has no bound of its own."""
    free_result = None
    if (free_case := _without_sub_area_minimums(market.case)) is not None:
        with watch.half_of_the_time():
            free_result = clear(free_case, gap=gap)
    return _priced(market, selection, Decimal(0), free_result=free_result)


def outline(market: Market, selection: Selection) -> Result:
    """A result in which only the volumes count: what a selection takes of bids, borders and elements."""
    return _priced(market, selection, Decimal(0), free_result=None)


def _priced(market: Market, selection: Selection, bound: Decimal, *, free_result: Result | None) -> Result:
    case = market.case
    prices = set_prices(market, selection, without_minimums=_prices_by_cell(free_result))

    awards = list(settlement.awards(market, selection, prices))
    tso_lines = list(settlement.tso_lines(market, selection, prices))
    unmet_demand = _unmet_demand(market, selection)
    cost = _cost(market, selection)
    result = Result(
        cost=money.cents(cost),
        bound=_rounded_bound(bound, cost),
        accepted={bid.id: [Decimal(mw)] * bid.length for bid, mw in market.accepted(selection)},
        prices={
            area: {
                product: [prices.by_cell.get((area, product, period)) for period in market.periods]
                for product in market.products
            }
            for area in market.areas
        },
        shortfall={
            product: [
                sum((unmet[product][period] for unmet in unmet_demand.values()), Decimal(0))
                for period in market.periods
            ]
            for product in market.products
        },
        bsp_payments=money.bsp_payments(case, awards),
        awards=awards,
        tso_net=money.tso_net(case, tso_lines),
        tso_lines=tso_lines,
        unmet_minimums=list(_unmet_minimums(market, selection)),
        unmet_demand=unmet_demand,
        exchanges=list(_exchanges(market, selection)),
        allocations=list(settlement.allocations(market, selection, prices)),
        without_sub_area_minimums=free_result,
    )
    return with_elements(result, market, selection) if case.elements else result


def _rounded_bound(bound: Decimal, cost: Decimal) -> Decimal:
    return money.cents(cost) if bound >= cost else bound.quantize(money.CENT, ROUND_FLOOR)


def _without_sub_area_minimums(case: Case) -> Case | None:
    """The case whose prices show which bids a sub-area's minimum brought in, if there is such a minimum."""
    if not any(
        limit.sub_area is not None and optional_at(limit.min_mw, period)
        for limit in case.limits
        for period in range(case.periods)
    ):
        return None
    limits = [limit if limit.sub_area is None else replace(limit, min_mw=None) for limit in case.limits]
    return replace(case, limits=[limit for limit in limits if (limit.min_mw, limit.max_mw) != (None, None)])


def _prices_by_cell(result: Result | None) -> dict[Cell, Decimal]:
    return {
        (area, product, period): price
        for area, products in (result.prices if result else {}).items()
        for product, day in products.items()
        for period, price in enumerate(day)
        if price is not None
    }


def _cost(market: Market, selection: Selection) -> Decimal:
    bids = sum(bid.price * mw * bid.length for bid, mw in market.accepted(selection))
    capacity = sum(market.capacity_of[route].value * mw for route, mw in selection.exchanged_mw.items())
    return (bids + capacity) * market.hours


def _unmet_demand(market: Market, selection: Selection) -> dict[str, dict[str, list[Decimal]]]:
    spare_mw = market.spare_mw(selection)
    return {
        area: {
            product: [Decimal(max(0, -spare_mw[area, product, period])) for period in market.periods]
            for product in market.products
        }
        for area in market.areas
    }


def _unmet_minimums(market: Market, selection: Selection) -> Iterator[UnmetMinimum]:
    accepted = market.accepted(selection)
    for limit in market.case.limits:
        missing = [optional_at(limit.min_mw, period) or Decimal(0) for period in market.periods]
        for bid, mw in accepted:
            if covers(limit, bid):
                for period in bid.periods:
                    missing[period] = max(Decimal(0), missing[period] - mw)
        if any(missing):
            yield UnmetMinimum(areas=limit.areas, product=limit.product, sub_area=limit.sub_area, mw=missing)


def _exchanges(market: Market, selection: Selection) -> Iterator[Exchange]:
    for exporter, importer, product in sorted({route[:3] for route in selection.exchanged_mw}):
        day = [
            selection.exchanged_mw[Route(exporter, importer, product, period)] for period in market.periods
        ]
        yield Exchange(exporter, importer, product, [Decimal(mw) for mw in day])
