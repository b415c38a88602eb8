"""What is left of a case once another market of the same day has taken its share."""

from collections.abc import Collection, Hashable, Sequence
from decimal import ROUND_FLOOR, Decimal
from typing import TypeVar

from msgspec.structs import replace

from clearing.case import LOAD_STEP, Bid, Border, Case, Element, at, optional_at
from clearing.result import Result

_Row = TypeVar("_Row", Border, Element)
_ZERO = Decimal(0)


def periods_during(case: Case, other: Case) -> list[range]:
    """For each of a case's periods, those of the other case that share some time with it."""
    own, theirs = case.period_minutes, other.period_minutes
    return [range(t * own // theirs, ((t + 1) * own - 1) // theirs + 1) for t in range(case.periods)]


def left_by(earlier: Case, result: Result, case: Case) -> Case:
    """`case` without the capacity and the exclusive groups that the earlier market's result took."""
    return _reserving(without_taken_groups(case, earlier, result.accepted), _taken_mw(case, earlier, result))


def crowded_by(later: Case, result: Result, case: Case, own: Result) -> Case:
    """`case` as it is priced in a joint clearing: a border or element that both markets fill is congested.

    The later market counts only for the room below the default limit that the case's own result leaves,
    because what it takes beyond that is raised for its sake.
    """
    taken_mw, own_mw = _taken_mw(case, later, result), _taken_mw(case, case, own)
    rows: list[Border | Element] = [*case.borders, *case.elements]
    for row in rows:
        taken_mw[_place(row)] = [
            min(mw, max(_ZERO, _default_mw(row, period) - own_mw[_place(row)][period]))
            for period, mw in enumerate(taken_mw[_place(row)])
        ]
    return _reserving(without_taken_groups(case, later, result.accepted), taken_mw)


def without_taken_groups(case: Case, other: Case, accepted: Collection[str]) -> Case:
    during = periods_during(other, case)
    taken = {
        (bid.bsp, bid.exclusive, period)
        for bid in other.bids
        if bid.exclusive is not None and bid.id in accepted
        for period in during[bid.period]
    }
    bids: list[Bid] = [bid for bid in case.bids if (bid.bsp, bid.exclusive, bid.period) not in taken]
    return replace(case, bids=bids)


def _place(row: Border | Element) -> Hashable:
    return (row.source, row.target) if isinstance(row, Border) else row.name


def _taken_mw(case: Case, other: Case, result: Result) -> dict[Hashable, list[Decimal]]:
    """The other's use of each border and element. Of several shorter periods, the fullest counts."""
    used: dict[Hashable, Sequence[Decimal]] = {
        (row.source, row.target): row.mw for row in result.allocations or ()
    }
    used |= {row.name: row.mw for row in result.elements or ()}
    during, nothing = periods_during(case, other), [_ZERO] * other.periods
    return {
        place: [max(used.get(place, nothing)[each] for each in periods) for periods in during]
        for place in (*map(_place, case.borders), *map(_place, case.elements))
    }


def _default_mw(row: Border | Element, period: int) -> Decimal:
    if isinstance(row, Border):
        whole_mw, step = at(row.ntc_mw, period), Decimal(1)
    else:
        whole_mw, step = optional_at(row.ram_mw, period) or _ZERO, LOAD_STEP
    share = whole_mw * at(row.limit_percent, period) / 100
    return share.quantize(step, ROUND_FLOOR) - at(row.reserved_mw, period)


def _reserving(case: Case, taken_mw: dict[Hashable, list[Decimal]]) -> Case:
    def reserved(row: _Row) -> _Row:
        day = taken_mw[_place(row)]
        return replace(row, reserved_mw=[at(row.reserved_mw, period) + mw for period, mw in enumerate(day)])

    return replace(
        case,
        borders=[reserved(row) for row in case.borders],
        elements=[reserved(row) for row in case.elements],
    )
