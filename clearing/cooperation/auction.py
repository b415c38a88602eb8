"""Clear a day of the FCR Cooperation: select, price and settle each period."""

from collections.abc import Iterator
from decimal import Decimal

from clearing import money
from clearing.case import Case, CaseError
from clearing.cooperation.period import Allocation, cost, split
from clearing.cooperation.pricing import Prices, prices
from clearing.cooperation.selection import select
from clearing.cooperation.settlement import euros, tso_lines, unmet_demand_mw
from clearing.result import Award, Result, TsoLine


def clear(case: Case, *, gap: float = 0) -> Result:
    """The result is always a proven optimum, whatever `gap` allows."""
    product = _product(case)
    total = 0
    awards: list[Award] = []
    lines: list[TsoLine] = []
    priced: list[Prices] = []
    unmet: list[dict[str, int]] = []
    shortfall: list[Decimal] = []
    for index, period in enumerate(split(case, product=product)):
        allocation = select(period)
        total += cost(allocation)
        shortfall.append(Decimal(period.missing_mw(allocation)[period.root]))
        priced.append(prices(period, allocation))
        unmet.append(unmet_demand_mw(period, allocation))
        awards += sorted(_awards(allocation, priced[-1]), key=lambda award: award.bid)
        lines += tso_lines(
            case, period, allocation, prices=priced[-1], unmet_mw=unmet[-1], product=product, index=index
        )
    areas = sorted(area.code for area in case.areas)
    return Result(
        cost=total * money.CENT,
        bound=total * money.CENT,
        accepted={award.bid: [award.mw] for award in awards},
        prices={area: {product: [euros(each.by_area[area]) for each in priced]} for area in areas},
        cbmp=[euros(each.cbmp) for each in priced],
        shortfall={product: shortfall},
        unmet_demand={area: {product: [Decimal(each[area]) for each in unmet]} for area in areas},
        awards=awards,
        bsp_payments=money.bsp_payments(case, awards),
        tso_lines=lines,
        tso_net=money.tso_net(case, lines),
    )


def _product(case: Case) -> str:
    products = case.products or ["fcr"]
    if len(products) > 1:
        raise CaseError(f"the FCR Cooperation buys one product, but the case has {', '.join(products)}")
    return products[0]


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
