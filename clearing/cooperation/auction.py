"""Clear a day of the FCR Cooperation: select, price and settle each period."""

from collections.abc import Iterator
from decimal import Decimal

from clearing import money
from clearing.case import Case
from clearing.cooperation.period import PRODUCT, Allocation, cost, split
from clearing.cooperation.pricing import Prices, prices
from clearing.cooperation.selection import select
from clearing.cooperation.settlement import euros, tso_lines, unmet_demand_mw
from clearing.result import Award, Result, TsoLine
from clearing.solver import side_by_side


def clear(case: Case, *, gap: float = 0) -> Result:
    """The result is always a proven optimum, whatever `gap` allows."""
    periods = split(case)
    total = 0
    awards: list[Award] = []
    lines: list[TsoLine] = []
    priced: list[Prices] = []
    unmet: list[dict[str, int]] = []
    shortfall: list[Decimal] = []
    for index, (period, allocation) in enumerate(zip(periods, side_by_side(select, periods), strict=True)):
        total += cost(allocation)
        shortfall.append(Decimal(period.missing_mw(allocation)[period.root]))
        priced.append(prices(period, allocation))
        unmet.append(unmet_demand_mw(period, allocation))
        awards += sorted(_awards(allocation, priced[-1]), key=lambda award: award.bid)
        lines += tso_lines(case, period, allocation, prices=priced[-1], unmet_mw=unmet[-1], index=index)
    areas = sorted(area.code for area in case.areas)
    return Result(
        cost=total * money.CENT,
        bound=total * money.CENT,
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
