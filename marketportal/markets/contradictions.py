"""Limits that no volumes at all could keep to."""

from collections.abc import Collection, Iterator
from datetime import date, timedelta
from decimal import Decimal
from functools import lru_cache
from itertools import combinations
from typing import NamedTuple

from clearing.solver import Infeasible, Model
from marketportal.filters import mw
from marketportal.markets.clock import runs_of
from marketportal.markets.inputs import Scope, demand_of, last_auction_on, stated_limits
from marketportal.markets.models import Auction, Demand, Limit, Market

_TENTHS = 10  # volumes have one decimal


class _Bound(NamedTuple):
    scope: Scope
    mw: Decimal
    is_minimum: bool

    def __str__(self) -> str:
        return f"at {'least' if self.is_minimum else 'most'} {mw(self.mw)} MW in {self.scope}"


def first_contradiction(market: Market, first_day: date, last_day: date | None) -> str:
    """In words, or nothing where the limits of all these days can be kept."""
    for day in _days_of_change(market, first_day, last_day):
        if (auction := last_auction_on(market, day)) and (found := next(_contradictions(auction), "")):
            return found
    return ""


def overlap_fault(one: Collection[str], other: Collection[str]) -> str:
    """Why these two groups of areas do not nest, or nothing."""
    if not 0 < len(set(one) & set(other)) < min(len(one), len(other)):
        return ""
    return f"Limits must nest, but {' + '.join(one)} and {' + '.join(other)} overlap in part."


def _days_of_change(market: Market, first_day: date, last_day: date | None) -> list[date]:
    """Between these days the limits stay the same."""
    within = Limit.holding_within(first_day, last_day)
    spans = list(Limit.objects.filter(within, product__market=market).values_list("first_day", "last_day"))
    if not spans:
        return []
    if market.features.nested_limits:  # an LFC block's defaults follow its demand
        spans += Demand.objects.filter(within, product__market=market).values_list("first_day", "last_day")
    starts = {first_day, *market.settings.values_list("valid_from", flat=True)}
    starts |= {first for first, _ in spans} | {last + timedelta(1) for _, last in spans if last}
    days = starts | {day + timedelta(1) for day in starts}  # the first may lack an hour
    return sorted(day for day in days if first_day <= day <= (last_day or date.max))


def _contradictions(auction: Auction) -> Iterator[str]:
    limits = stated_limits(auction, demand_of(auction))
    if auction.market.features.nested_limits:
        yield from filter(
            None, (overlap_fault(one.areas, other.areas) for one, other in combinations(limits, 2))
        )
    for product in auction.products.values():
        clashes = [
            _clash(
                tuple(
                    _Bound(scope, volume, is_minimum)
                    for scope, bounds in limits.items()
                    if scope.product == product.code
                    for volume, is_minimum in ((bounds[index].min_mw, True), (bounds[index].max_mw, False))
                    if volume is not None
                )
            )
            for index in range(len(auction.periods))
        ]
        for span, clash in runs_of(auction.periods, clashes):
            if clash:
                yield (
                    f"These limits on {product} contradict each other on {auction.delivery_date}, {span}: "
                    f"{'; '.join(map(str, clash))}."
                )


@lru_cache(maxsize=256)
def _clash(bounds: tuple[_Bound, ...]) -> tuple[_Bound, ...]:
    """Bounds that cannot all be kept, each of which is needed for that. Empty where all can."""
    if _can_be_kept(bounds):
        return ()
    for bound in bounds:
        rest = tuple(other for other in bounds if other != bound)
        if not _can_be_kept(rest):
            bounds = rest
    return bounds


def _can_be_kept(bounds: tuple[_Bound, ...]) -> bool:
    """There is a volume for each sub-area, and one for the rest of each area."""
    if len({bound.is_minimum for bound in bounds}) < 2:
        return True
    model, most = Model(), int(max(bound.mw for bound in bounds) * _TENTHS)
    places = {(area, part) for scope, *_ in bounds for area in scope.areas for part in ("", scope.sub_area)}
    volumes = {place: model.variable(most) for place in sorted(places)}
    for scope, volume, is_minimum in bounds:
        inside = [
            (variable, 1)
            for (area, part), variable in volumes.items()
            if area in scope.areas and scope.sub_area in ("", part)
        ]
        model.constrain(inside, **{"low" if is_minimum else "high": int(volume * _TENTHS)})
    try:
        model.minimise([])
    except Infeasible:
        return False
    return True
