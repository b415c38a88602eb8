"""Clear a day of the FCR Cooperation: select, price and settle each period."""

from collections.abc import Iterator
from decimal import Decimal

from clearing import money, watch
from clearing.case import Bid, Case
from clearing.cooperation.period import PRODUCT, Allocation, cost, split
from clearing.cooperation.pricing import Prices, prices
from clearing.cooperation.selection import cheapest, cost_bound, select_all
from clearing.cooperation.settlement import euros, tso_lines, unmet_demand_mw
from clearing.forcing import Aims, Impossible
from clearing.result import Award, Result, TsoLine
from clearing.solver import Infeasible, side_by_side


def clear(case: Case, *, gap: float = 0) -> Result:
    """The result is always a proven optimum, whatever `gap` allows, unless the time limit cuts it short."""
    periods = split(case)
    allocations = select_all(periods)
    watch.current().report("pricing")
    total = 0
    awards: list[Award] = []
    lines: list[TsoLine] = []
    priced: list[Prices] = []
    unmet: list[dict[str, int]] = []
    shortfall: list[Decimal] = []
    for index, (period, allocation) in enumerate(zip(periods, allocations, strict=True)):
        total += cost(allocation)
        shortfall.append(Decimal(period.missing_mw(allocation)[period.root]))
        priced.append(prices(period, allocation))
        unmet.append(unmet_demand_mw(period, allocation))
        awards += sorted(_awards(allocation, priced[-1]), key=lambda award: award.bid)
        lines += tso_lines(case, period, allocation, prices=priced[-1], unmet_mw=unmet[-1], index=index)
    areas = sorted(area.code for area in case.areas)
    return Result(
        cost=total * money.CENT,
        bound=sum(map(cost_bound, periods, allocations)) * money.CENT,
        accepted={award.bid: [award.mw] for award in awards},
        prices={area: {PRODUCT: [euros(each.by_area[area]) for each in priced]} for area in areas},
        cbmp=[euros(each.cbmp) for each in priced],
        shortfall={PRODUCT: shortfall},
        unmet_demand={area: {PRODUCT: [Decimal(each[area]) for each in unmet]} for area in areas},
        awards=awards,
        bsp_payments=money.bsp_payments(case, awards),
        tso_lines=lines,
        tso_net=money.tso_net(case, lines),
    )


def force(case: Case, bid: Bid, *, gap: float = 0) -> Aims | Impossible:
    """The aims of the best selection that holds the whole bid, which no maximum may rule out by itself."""
    periods = split(case)
    next(lot for lot in periods[bid.period].lots if bid in lot.bids).forced_mw = int(bid.mw)
    try:
        allocations = side_by_side(cheapest, periods)
    except Infeasible:
        reason = (
            "Every divisible bid below the price that it would set would have to be accepted too, "
            "and they do not fit under the maximums together."
        )
        return Impossible(rule="paradoxical_rejection", reason=reason, period=bid.period)
    missing_mw = (
        period.missing_mw(each)[period.root] for period, each in zip(periods, allocations, strict=True)
    )
    return Aims(
        unmet_mw=Decimal(sum(missing_mw)),
        cost=sum(map(cost, allocations)) * money.CENT,
        bound=sum(map(cost_bound, periods, allocations)) * money.CENT,
    )


def _awards(allocation: Allocation, prices: Prices) -> Iterator[Award]:
    """Every accepted MW is paid its area's price [Article 8(2)(d)]. A lot's bids fill in order of id."""
    paid = {area: euros(price) or Decimal("0.00") for area, price in prices.by_area.items()}
    for lot, left_mw in allocation.items():
        for bid in lot.bids:
            if not left_mw:
                break
            mw = min(left_mw, int(bid.mw))
            left_mw -= mw
            yield Award(bid.id, bid.period, Decimal(mw), paid[lot.area], mw * paid[lot.area])
