"""One delivery period in whole numbers: MW, and prices in cents. Periods clear independently."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from math import inf

from clearing.case import Bid, Case, at, optional_at

PRODUCT = "fcr"


@dataclass(eq=False, slots=True)
class Lot:
    """Bids that are alike in all but their id and, if divisible, their volume."""

    area: str
    price: int
    submitted: float
    divisible: bool
    step_mw: int  # 1, or all of an indivisible bid
    mw: int
    bids: list[Bid]
    forced_mw: int = 0  # what every allocation must accept

    @property
    def margin(self) -> tuple[int, int]:
        """The accepted lot with the highest margin is marginal: the dearest, then the smallest step."""
        return self.price, -self.step_mw


# Accepted MW of every lot in a period.
Allocation = Mapping[Lot, int]


@dataclass(eq=False)
class Group:
    """Areas with a common minimum and maximum. `lots` are those that lie in no inner group."""

    areas: frozenset[str]
    min_mw: int
    max_mw: int | None
    outer: "Group | None" = field(default=None, repr=False)
    inner: list["Group"] = field(default_factory=list)
    lots: list[Lot] = field(default_factory=list)

    def outwards(self) -> Iterator["Group"]:
        """This group and each one around it."""
        group: Group | None = self
        while group is not None:
            yield group
            group = group.outer


@dataclass(frozen=True, kw_only=True)
class Period:
    demand_mw: dict[str, int]
    groups: list[Group]  # each before its inner groups
    home: dict[str, Group]  # each area's innermost group
    lots: list[Lot]  # in merit order

    @property
    def root(self) -> Group:
        """All areas together. Its minimum is the total demand."""
        return self.groups[0]

    @property
    def blocks(self) -> list[frozenset[str]]:
        """Each outermost group short of the whole market is an LFC block, as is an area in none."""
        whole = [group for group in self.groups if group.areas == self.root.areas][-1]
        alone = [frozenset([area]) for area, group in self.home.items() if group is whole]
        return [group.areas for group in whole.inner] + alone

    def volumes_mw(self, allocation: Allocation) -> dict[Group, int]:
        volumes: dict[Group, int] = {}
        for group in reversed(self.groups):
            own = sum(allocation[lot] for lot in group.lots)
            volumes[group] = own + sum(volumes[inner] for inner in group.inner)
        return volumes

    def missing_mw(self, allocation: Allocation) -> dict[Group, int]:
        """A group misses the larger of its own missing minimum and what its inner groups miss."""
        missing: dict[Group, int] = {}
        for group, volume in self.volumes_mw(allocation).items():
            missing[group] = max(group.min_mw - volume, sum(missing[inner] for inner in group.inner))
        return missing


def cost(allocation: Allocation) -> int:
    return sum(lot.price * mw for lot, mw in allocation.items())


def split(case: Case) -> list[Period]:
    """The case's periods, in a form that does not depend on the order of anything in the case."""
    bids: list[list[Bid]] = [[] for _ in range(case.periods)]
    for bid in case.bids:
        bids[bid.period].append(bid)
    return [_period(case, _lots(offered), index=index) for index, offered in enumerate(bids)]


def _lots(bids: Iterable[Bid]) -> list[Lot]:
    alike: dict[tuple[int, float, str, int, bool], list[Bid]] = defaultdict(list)
    for bid in sorted(bids, key=lambda bid: bid.id):
        submitted = bid.submitted_at.timestamp() if bid.submitted_at else inf
        step_mw = int(bid.mw) if bid.indivisible else 1
        alike[int(bid.price * 100), submitted, bid.area, step_mw, not bid.indivisible].append(bid)
    return [
        Lot(area, price, submitted, divisible, step_mw, sum([int(bid.mw) for bid in members]), members)
        for (price, submitted, area, step_mw, divisible), members in sorted(alike.items())
    ]


def _period(case: Case, lots: list[Lot], *, index: int) -> Period:
    demand_mw = dict.fromkeys(sorted(area.code for area in case.areas), 0)
    for demand in case.demand:
        demand_mw[demand.area] += int(at(demand.mw, index))
    root = Group(frozenset(demand_mw), sum(demand_mw.values()), None)
    limited = _limited_groups(case, index=index)
    home = dict.fromkeys(demand_mw, root)
    for group in limited:
        group.outer = home[min(group.areas)]
        group.outer.inner.append(group)
        home.update(dict.fromkeys(group.areas, group))
    for lot in lots:
        home[lot.area].lots.append(lot)
    return Period(demand_mw=demand_mw, groups=[root, *limited], home=home, lots=lots)


def _limited_groups(case: Case, *, index: int) -> list[Group]:
    """One group for each set of areas, largest first. Of several limits on a set, the tightest hold."""
    groups: dict[frozenset[str], Group] = {}
    for limit in case.limits:
        areas = frozenset(limit.areas)
        group = groups.setdefault(areas, Group(areas, 0, None))
        group.min_mw = max(group.min_mw, int(optional_at(limit.min_mw, index) or 0))
        if (max_mw := optional_at(limit.max_mw, index)) is not None:
            group.max_mw = int(max_mw) if group.max_mw is None else min(int(max_mw), group.max_mw)
    return sorted(groups.values(), key=lambda group: (-len(group.areas), min(group.areas)))
