"""How few BSPs a zone's offered and accepted volume rests on."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from decimal import Decimal

from msgspec import Struct

from clearing.case import Bid, Case
from clearing.result import Result
from marketportal.auctions.comparison import Cell

_ZERO = Decimal(0)
_Holdings = dict[Cell, dict[str, Decimal]]  # MW by BSP


class Shares(Struct):
    """One zone's offered or accepted volume."""

    mw: list[Decimal]  # per period
    hhi: list[Decimal | None]  # likewise
    mwh_by_bsp: dict[str, Decimal]


def hhi(volumes: Collection[Decimal]) -> Decimal | None:
    """The sum of the squared shares in percent: 10,000 for one BSP, and 2,500 for four equal ones."""
    total = sum(volumes, _ZERO)
    return round(10_000 * sum((each * each for each in volumes), _ZERO) / total**2, 4) if total else None


def offered(case: Case) -> _Holdings:
    """An exclusive group counts with its largest bid in the zone."""
    return _by_bsp((bid, period, bid.mw) for bid in largest_of_groups(case.bids) for period in bid.periods)


def accepted(case: Case, result: Result) -> _Holdings:
    bids = {bid.id: bid for bid in case.bids}
    return _by_bsp((bids[award.bid], award.period, award.mw) for award in result.awards)


def shares(holdings: _Holdings, product: str, area: str, hours: list[Decimal]) -> Shares:
    periods = [holdings.get(Cell(product, area, period), {}) for period in range(len(hours))]
    mwh: dict[str, Decimal] = defaultdict(Decimal)
    for volumes, length in zip(periods, hours, strict=True):
        for bsp, mw in volumes.items():
            mwh[bsp] += mw * length
    return Shares(
        [sum(each.values(), _ZERO) for each in periods], [hhi(each.values()) for each in periods], mwh
    )


def largest_of_groups(bids: Iterable[Bid]) -> Iterator[Bid]:
    largest: dict[tuple[str, str, Cell], Bid] = {}
    for bid in bids:
        if bid.exclusive is None:
            yield bid
        else:
            group = bid.bsp, bid.exclusive, Cell(bid.product, bid.area, bid.period)
            largest[group] = max(largest.get(group, bid), bid, key=lambda each: each.mw)
    yield from largest.values()


def _by_bsp(volumes: Iterable[tuple[Bid, int, Decimal]]) -> _Holdings:
    holdings: _Holdings = defaultdict(lambda: defaultdict(Decimal))
    for bid, period, mw in volumes:
        holdings[Cell(bid.product, bid.area, period)][bid.bsp] += mw
    return holdings
