"""What an auction comes to when one bid must be accepted whole: the proof behind a rejection."""

from collections.abc import Iterator
from decimal import Decimal
from typing import Literal

from msgspec import Struct

from clearing.case import Bid, Case, Limit, optional_at
from clearing.result import Result

_ZERO = Decimal(0)


class Aims(Struct, frozen=True, kw_only=True, tag=True):
    """How good a selection is. Each figure counts before the next, and MW are summed over the periods."""

    unmet_mw: Decimal  # of demand and of minimums
    raised_mw: Decimal = _ZERO
    cost: Decimal
    bound: Decimal
    cut_short: bool = False


class Impossible(Struct, frozen=True, kw_only=True, tag=True):
    """No selection can hold the bid. `reason` tells nothing of another BSP's bids."""

    rule: Literal["maximum", "pair", "paradoxical_rejection"]
    reason: str
    period: int


def aims_of(result: Result) -> Aims:
    unmet = [*result.shortfall.values(), *(minimum.mw for minimum in result.unmet_minimums or ())]
    raised = [
        *(row.raised_mw for row in result.allocations or ()),
        *(row.raised_mw for row in result.elements or ()),
    ]
    return Aims(
        unmet_mw=sum((mw for day in unmet for mw in day), _ZERO),
        raised_mw=sum((mw for day in raised for mw in day), _ZERO),
        cost=result.cost,
        bound=result.bound,
        cut_short=result.cut_short,
    )


def obstacle(case: Case, bid: Bid) -> Impossible | None:
    """A maximum that has no room for the bid, or for the other half of its pair, whatever else is accepted.

    An exclusive group is never in the way: the bid takes the place of the group's others.
    """
    for period, maximum in _exceeded(case, bid, bid.mw):
        return Impossible(rule="maximum", reason=f"Its {bid.mw} MW exceed {maximum}.", period=period)
    for other in case.bids if bid.link is not None else ():
        if (other.bsp, other.link) == (bid.bsp, bid.link) and other.id != bid.id:
            least_mw = other.mw if other.indivisible else other.min_mw or Decimal(1)
            for period, maximum in _exceeded(case, other, least_mw):
                reason = (
                    f"Its linked {other.product} bid needs at least {least_mw} MW, which exceeds {maximum}."
                )
                return Impossible(rule="pair", reason=reason, period=period)
    return None


def _exceeded(case: Case, bid: Bid, mw: Decimal) -> Iterator[tuple[int, str]]:
    for limit in case.limits:
        if (
            limit.product == bid.product
            and bid.area in limit.areas
            and limit.sub_area in (None, bid.sub_area)
        ):
            for period in bid.periods:
                max_mw, held_mw = optional_at(limit.max_mw, period), _held_mw(case, limit, period)
                if max_mw is not None and held_mw + mw > max_mw:
                    place = ", ".join(filter(None, [limit.sub_area, *limit.areas]))
                    taken = f", of which the first auction holds {held_mw} MW" if held_mw else ""
                    yield period, f"the maximum of {max_mw} MW for {place}{taken}"


def _held_mw(case: Case, limit: Limit, period: int) -> Decimal:
    rows = (row for row in case.earlier if (row.product, row.period) == (limit.product, period))
    return sum((row.mw - row.repurchased_mw for row in rows if row.area in limit.areas), _ZERO)
