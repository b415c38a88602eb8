"""The FCR Cooperation's selection and prices, Articles 7 and 8. Each period is an auction of its own."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import product

from clearing.case import Bid, Case, optional_at
from clearing.verifier.cooperation_settlement import check_demand_reduction, check_settlement
from clearing.verifier.figures import ZERO, Cell, Rejected, same_series
from clearing.verifier.payments import check_awards, check_cost
from clearing.verifier.selection import Selection, check_prices, check_shortfall

_Volumes = Mapping[str, Decimal]


@dataclass(eq=False)
class _Group:
    areas: frozenset[str]
    minimum: Decimal = ZERO
    maximum: Decimal | None = None
    inner: list["_Group"] = field(default_factory=list)

    def walk(self) -> Iterator["_Group"]:
        yield self
        for group in self.inner:
            yield from group.walk()

    def volume(self, volumes: _Volumes) -> Decimal:
        return sum((volumes[area] for area in self.areas), ZERO)

    def missing(self, volumes: _Volumes) -> Decimal:
        """The larger of the group's own missing minimum and what its inner groups miss together."""
        inside = sum((group.missing(volumes) for group in self.inner), ZERO)
        return max(inside, self.minimum - self.volume(volumes))


def _all_areas(case: Case, period: int, demand_mw: Decimal) -> _Group:
    """The group of all areas, with the others nested in it. Limits on the same areas are one group."""
    groups: dict[frozenset[str], _Group] = {}
    for limit in case.limits:
        group = groups.setdefault(frozenset(limit.areas), _Group(frozenset(limit.areas)))
        group.minimum = max(group.minimum, optional_at(limit.min_mw, period) or ZERO)
        maximums = (group.maximum, optional_at(limit.max_mw, period))
        group.maximum = min((mw for mw in maximums if mw is not None), default=None)
    whole = _Group(frozenset(area.code for area in case.areas), demand_mw)
    innermost = dict.fromkeys(whole.areas, whole)
    for group in sorted(groups.values(), key=lambda group: -len(group.areas)):
        innermost[min(group.areas)].inner.append(group)
        innermost.update(dict.fromkeys(group.areas, group))
    return whole


class _Pricing:
    """The prices that follow from one period's accepted MW."""

    def __init__(self, whole: _Group, bids: list[Bid], taken_mw: _Volumes) -> None:
        self._bids, self._taken_mw = bids, taken_mw
        self._volumes = dict.fromkeys(whole.areas, ZERO)
        self._lowest: dict[str, Decimal] = {}
        # With the step negative, the greatest pair is the dearest bid with the smallest step.
        self._dearest: dict[str, tuple[Decimal, Decimal]] = {}
        for bid in bids:
            self._lowest[bid.area] = min(bid.price, self._lowest.get(bid.area, bid.price))
            if mw := taken_mw.get(bid.id):
                self._volumes[bid.area] += mw
                last = bid.price, -bid.mw if bid.indivisible else Decimal(-1)
                self._dearest[bid.area] = max(last, self._dearest.get(bid.area, last))
        self._own_price: dict[_Group, Decimal | None] = {}
        self._import_limit_hit: set[_Group] = set()
        self._rise(whole)
        self.cbmp = self._own_price[whole]
        self.prices = dict.fromkeys(whole.areas, self.cbmp)
        for group in whole.walk():  # outer groups come first
            self._descend(group)

    def _rise(self, group: _Group) -> frozenset[str]:
        """Find the group's own price, and return the areas that set no price for the groups around it."""
        left_out = frozenset[str]().union(*map(self._rise, group.inner))
        candidates = [self._dearest[area] for area in group.areas - left_out if area in self._dearest]
        if not candidates:
            offered = (self._lowest[area] for area in group.areas if area in self._lowest)
            self._own_price[group] = min(offered, default=None)
            return left_out
        self._own_price[group], negative_step = max(candidates)
        if group.volume(self._volumes) + negative_step >= group.minimum:
            return left_out
        self._import_limit_hit.add(group)
        return group.areas

    def _descend(self, group: _Group) -> None:
        own, around = self._own_price[group], self.prices[min(group.areas)]
        if own is None or around is None:
            return
        export_limit_hit = group.volume(self._volumes) == group.maximum
        if (own > around and group in self._import_limit_hit) or (own < around and export_limit_hit):
            self.prices.update(dict.fromkeys(group.areas, own))

    def fault(self) -> str | None:
        for bid in self._bids:
            price, mw = self.prices[bid.area] or ZERO, self._taken_mw.get(bid.id, ZERO)
            if bid.price < price and mw < bid.mw and not bid.indivisible:
                return f"divisible bid {bid.id!r} is paradoxically rejected at its area's price of {price}"
            if mw and bid.price > price:
                return f"bid {bid.id!r} is accepted above its area's price of {price}"
        return None


def check(selection: Selection) -> None:
    case = selection.case
    bids: list[list[Bid]] = [[] for _ in selection.periods]
    for bid in case.bids:
        bids[bid.period].append(bid)
    prices: dict[Cell, Decimal | None] = {}
    cbmp, shortfall, missed = [], {}, []
    for period in selection.periods:
        volumes = {area: selection.volume[area, "fcr", period] for area in selection.tso}
        whole = _all_areas(
            case, period, sum((selection.demand[area, "fcr", period] for area in volumes), ZERO)
        )
        pricing = _Pricing(whole, bids[period], selection.taken_mw)
        if fault := pricing.fault():
            raise Rejected(fault)
        _check_no_better_mw(whole, bids[period], selection.taken_mw, volumes)
        prices.update({(area, "fcr", period): price for area, price in pricing.prices.items()})
        cbmp.append(pricing.cbmp)
        shortfall["fcr", period] = whole.missing(volumes)
        missed.append({block.areas: mw for block in whole.inner if (mw := block.missing(volumes))})
    check_shortfall(selection, shortfall)
    check_prices(selection, prices)
    same_series("the CBMP", selection.result.cbmp, cbmp)
    check_cost(selection)
    check_awards(selection, prices)
    check_demand_reduction(selection, missed)
    check_settlement(selection, prices)


def _check_no_better_mw(whole: _Group, bids: list[Bid], taken_mw: _Volumes, volumes: _Volumes) -> None:
    """No MW of a divisible bid can be added, dropped or moved so that the aims are better met.

    A change is priced in full before it counts, since it could reject another bid paradoxically.
    """
    divisible = sorted((bid for bid in bids if not bid.indivisible), key=_merit)
    last = {bid.area: bid for bid in divisible if bid.id in taken_mw}
    first = {bid.area: bid for bid in reversed(divisible) if taken_mw.get(bid.id) != bid.mw}
    shortfall = whole.missing(volumes)
    for more, less in product([None, *first.values()], [None, *last.values()]):
        cheaper = _is_cheaper(more, less)
        if more is less or not (cheaper or shortfall):
            continue
        steps = [(bid, mw) for bid, mw in ((more, 1), (less, -1)) if bid]
        after = _changed(volumes, ((bid.area, mw) for bid, mw in steps))
        if any(group.maximum is not None and group.volume(after) > group.maximum for group in whole.walk()):
            continue
        if (whole.missing(after), not cheaper) < (shortfall, True):
            changed = _changed(taken_mw, ((bid.id, mw) for bid, mw in steps))
            if not _Pricing(whole, bids, changed).fault():
                change = " and ".join(f"{mw:+} MW of bid {bid.id!r}" for bid, mw in steps)
                raise Rejected(f"the selection would be better with {change}")


def _merit(bid: Bid) -> tuple[Decimal, float]:
    return bid.price, bid.submitted_at.timestamp() if bid.submitted_at else 0


def _is_cheaper(more: Bid | None, less: Bid | None) -> bool:
    """Whether the change is better by cost, then volume, then time."""
    if more is None or less is None:
        return less is not None
    if more.price == less.price and more.submitted_at and less.submitted_at:
        return more.submitted_at < less.submitted_at
    return more.price < less.price


def _changed(volumes: _Volumes, steps: Iterable[tuple[str, int]]) -> _Volumes:
    changed = dict(volumes)
    for key, mw in steps:
        changed[key] = changed.get(key, ZERO) + mw
    return changed
