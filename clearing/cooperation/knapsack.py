"""The cheapest way to fill one group by itself. It bounds what indivisible bids cost at a limit."""

from math import inf

import numpy as np

from clearing.cooperation.period import Lot
from clearing.solver import Infeasible


def least_cost_alone(lots: list[Lot], *, low_mw: int, high_mw: int, worth: int) -> int:
    """The least sum of (price - worth) x MW, for a volume from `low_mw` to `high_mw`.

    An area's price is at least its own dearest accepted bid. So the divisible lots are accepted in merit
    order up to a last one, with any choice of the indivisible lots that are no dearer than that one.
    """
    whole_mw = np.arange(min(high_mw, sum(lot.mw for lot in lots if not lot.divisible)) + 1)
    whole_cost = np.where(whole_mw == 0, 0, inf)  # the cheapest indivisible lots for each volume
    filled_mw = filled_cost = 0

    def ending_in(last_mw: int, last_price: int) -> float:
        least = np.maximum(low_mw - filled_mw - whole_mw, 0)
        most = np.minimum(high_mw - filled_mw - whole_mw, last_mw)
        costs = whole_cost + (last_price - worth) * (least if last_price > worth else most)
        return filled_cost + float(costs.min(where=least <= most, initial=inf))

    best = inf
    for lot in sorted(lots, key=lambda lot: (lot.price, lot.divisible)):
        if filled_mw > high_mw:
            break
        if lot.divisible:
            best = min(best, ending_in(lot.mw, lot.price))
            filled_mw += lot.mw
            filled_cost += (lot.price - worth) * lot.mw
        else:
            for _ in lot.bids:
                with_it = whole_cost[: -lot.step_mw] + (lot.price - worth) * lot.step_mw
                np.minimum(whole_cost[lot.step_mw :], with_it, out=whole_cost[lot.step_mw :])
    best = min(best, ending_in(0, 0))
    if best == inf:
        raise Infeasible("No choice of a group's bids fits between its limits.")
    return int(best)
