"""The rules of selection, written out plainly, and every allocation that they allow."""

from itertools import groupby, product

from clearing.case import at


def patterns(bid):
    """Each way in which the bid may run, as a flag per period."""
    least = bid.min_length or bid.length
    for flags in product([False, True], repeat=bid.length):
        if all(len(list(run)) >= least for on, run in groupby(flags) if on):
            yield flags


def aims(case, flags):
    """Unmet MW, hourly cost, volume and lateness, given each bid's flags. None above a maximum."""
    times = [*sorted({bid.submitted_at for bid in case.bids} - {None}), None]
    unmet = cost = volume = lateness = 0
    for period in range(case.periods):
        taken = [
            bid
            for bid, on in zip(case.bids, flags, strict=True)
            if period in bid.periods and on[period - bid.period]
        ]
        held = [(row.area, row.mw - row.repurchased_mw) for row in case.earlier if row.period == period]
        volume += sum(bid.mw for bid in taken)
        cost += sum(bid.mw * bid.price for bid in taken)
        lateness += sum(bid.mw * times.index(bid.submitted_at) for bid in taken)
        for limit in case.limits:
            before = sum(mw for area, mw in held if area in limit.areas)
            now = before + sum(bid.mw for bid in taken if bid.area in limit.areas)
            if limit.max_mw is not None and now > max(limit.max_mw, before):
                return None
            if limit.min_mw is not None and case.deferred is None:
                unmet += max(0, limit.min_mw - now)
        wanted = sum(at(row.mw, period) for row in case.demand)
        left = max(0, wanted - sum(bid.mw for bid in taken) - sum(mw for _, mw in held))
        for step in sorted(case.deferred or [], key=lambda step: step.price):
            mw = min(left, step.mw) if step.period == period else 0
            cost, left = cost + mw * step.price, left - mw
        unmet += left
    return unmet, cost, volume, lateness


def best_aims(case):
    return min(filter(None, (aims(case, flags) for flags in product(*map(patterns, case.bids)))))


def result_aims(case, result):
    return aims(case, [result.accepted.get(bid.id, [0] * bid.length) for bid in case.bids])
