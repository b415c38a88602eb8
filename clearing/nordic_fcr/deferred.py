"""Article 10.2: what the first auction expects the second to offer. Nothing here loads the solver."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from decimal import Decimal
from itertools import accumulate, pairwise

from clearing.case import Deferred
from clearing.money import cents

HISTORY_AUCTIONS = 7

_MOST_STEPS = 10
_STEP_MW = Decimal("0.1")


def default_curve(
    *,
    product: str,
    period: int,
    history: Sequence[Iterable[tuple[Decimal, Decimal]]],
    demand_mw: Decimal,
) -> list[Deferred]:
    """The average supply of the last seven second auctions, cheapest first, up to half of the demand.

    `history` has, oldest first, each auction's (MW, price) offers for this product and clock period.
    An auction without offers counts as one that offered nothing. A curve of more than ten steps
    becomes ten of equal width, each at the volume-weighted price of its part.
    """
    auctions = history[-HISTORY_AUCTIONS:]
    offered_mw: dict[Decimal, Decimal] = defaultdict(Decimal)
    for offers in auctions:
        for mw, price in offers:
            offered_mw[price] += mw
    prices = sorted(offered_mw)
    # Rounding the running total, not each step, loses less than 0.1 MW over the whole curve.
    most = int(demand_mw / 2 / _STEP_MW)
    totals_mw = accumulate(offered_mw[price] for price in prices)
    ends = [min(most, int(total_mw / len(auctions) / _STEP_MW)) for total_mw in totals_mw]
    spans = zip(pairwise([0, *ends]), prices, strict=True)
    steps = [(start, end, price) for (start, end), price in spans if end > start]
    if len(steps) > _MOST_STEPS:
        edges = [ends[-1] * index // _MOST_STEPS for index in range(_MOST_STEPS + 1)]
        steps = [(start, end, _mean_price(steps, start, end)) for start, end in pairwise(edges)]
    return [Deferred(product, period, (end - start) * _STEP_MW, price) for start, end, price in steps]


def _mean_price(steps: Iterable[tuple[int, int, Decimal]], start: int, end: int) -> Decimal:
    cost = sum((max(0, min(end, high) - max(start, low)) * price for low, high, price in steps), Decimal(0))
    return cents(cost / (end - start))
