"""Select for aFRR and mFRR in one model, and price each market beside the other."""

from decimal import Decimal

from clearing import watch
from clearing.case import Case
from clearing.leftover import crowded_by, left_by, without_taken_groups
from clearing.nordic_frr.alike import earlier_first
from clearing.nordic_frr.auction import outline, price
from clearing.nordic_frr.market import Market
from clearing.nordic_frr.selection import select_jointly
from clearing.result import Result


def clear_together(afrr: Case, mfrr: Case, *, gap: float) -> tuple[Result, Result, Decimal]:
    """Both results, and a lower bound on the sum of their costs."""
    markets = Market(afrr), Market(mfrr)
    with watch.half_of_the_time():  # pricing can take a run without sub-area minimums for each market
        (first, second), bound = select_jointly(*markets, gap=gap)
    watch.current().report("pricing")
    first = earlier_first(Market(without_taken_groups(afrr, mfrr, second.accepted_mw)), first)
    first_outline = outline(markets[0], first)
    later = Market(left_by(afrr, first_outline, mfrr))
    second_result = price(later, earlier_first(later, second), gap=gap)
    earlier = Market(crowded_by(mfrr, second_result, afrr, first_outline))
    return price(earlier, first, gap=gap), second_result, bound
