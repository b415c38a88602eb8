"""aFRR and mFRR from one model: what they share, and the case that each leaves to the other."""

from collections.abc import Callable, Iterable
from decimal import Decimal
from typing import NamedTuple

from msgspec.structs import replace

from clearing.case import Bid, Border, Case, Element, at
from clearing.result import Result
from clearing.verifier.borders import Capacity
from clearing.verifier.elements import Strain
from clearing.verifier.figures import ZERO, Rejected

_QUARTER_MINUTES = 15


class Cleared(NamedTuple):
    case: Case
    result: Result

    def groups(self) -> dict[tuple[str, str | None, int], Bid]:
        """The accepted bid of each exclusive group, by quarter of an hour."""
        return {
            (bid.bsp, bid.exclusive, quarter): bid
            for bid in self.case.bids
            if bid.exclusive is not None and any(self.result.accepted.get(bid.id, ()))
            for quarter in _quarters(self.case, bid.period)
        }

    def use_by_quarter(self, row: Border | Element) -> list[Decimal]:
        """As the result states it, which the check of its own market compares with its exchanges."""
        if isinstance(row, Border):
            ends = row.source, row.target
            days = [each.mw for each in self.result.allocations or () if (each.source, each.target) == ends]
        else:
            days = [each.mw for each in self.result.elements or () if each.name == row.name]
        day = days[0] if days else [ZERO] * self.case.periods
        if len(day) != self.case.periods:
            raise Rejected("a border or element needs one value for each period")
        return [mw for period, mw in enumerate(day) for _ in _quarters(self.case, period)]


def _quarters(case: Case, period: int) -> range:
    size = case.period_minutes // _QUARTER_MINUTES
    return range(period * size, (period + 1) * size)


def check_exclusive_groups(first: Cleared, second: Cleared) -> None:
    winners = first.groups()
    for group, bid in second.groups().items():
        if group in winners:
            raise Rejected(
                f"aFRR bid {winners[group].id!r} and mFRR bid {bid.id!r} of one exclusive group are accepted"
            )


def after(own: Cleared, earlier: Cleared) -> Case:
    """The later market must fit into what the earlier one leaves."""
    return _left(own.case, earlier, lambda _, day: day)


def beside(own: Cleared, later: Cleared) -> Case:
    """For the earlier market, the later one fills room below the default limit and raises nothing."""

    def within_spare_room(row: Border | Element, day: Iterable[Decimal]) -> Iterable[Decimal]:
        used_mw = own.use_by_quarter(row)
        for period, mw in enumerate(day):
            limit = Capacity(row, period) if isinstance(row, Border) else Strain(row, period)
            yield max(ZERO, min(mw, limit.default_mw - used_mw[_quarters(own.case, period)[0]]))

    return _left(own.case, later, within_spare_room)


def _left(
    case: Case, other: Cleared, counted: Callable[[Border | Element, Iterable[Decimal]], Iterable[Decimal]]
) -> Case:
    def reserved_mw(row: Border | Element) -> list[Decimal]:
        used_mw = other.use_by_quarter(row)
        day = [max(used_mw[quarter] for quarter in _quarters(case, period)) for period in range(case.periods)]
        return [at(row.reserved_mw, period) + mw for period, mw in enumerate(counted(row, day))]

    taken = other.groups()
    return replace(
        case,
        bids=[
            bid
            for bid in case.bids
            if not any((bid.bsp, bid.exclusive, quarter) in taken for quarter in _quarters(case, bid.period))
        ],
        borders=[replace(row, reserved_mw=reserved_mw(row)) for row in case.borders],
        elements=[replace(row, reserved_mw=reserved_mw(row)) for row in case.elements],
    )
