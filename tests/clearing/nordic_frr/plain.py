"""The selection rules as one program with no reduction. Shares no code with the product's model."""

from collections import Counter, defaultdict
from decimal import Decimal
from math import floor, inf

import numpy as np
from scipy.optimize import milp

from clearing.case import at, optional_at

AIMS = ("unmet", "raised", "cost", "reserved", "volume")


def best_aims(case, *, forced=None, aims=AIMS):
    """The least value of each aim in turn, with cost in cents per hour. None if nothing is feasible."""
    program = _Program(case, forced)
    reached = []
    for name in aims:
        if (least := program.least(name)) is None:
            return None
        reached.append(Decimal(least) / program.steps_per_mw if name == "raised" else least)
    return tuple(reached)


def aims_reached(case, result):
    bids = {bid.id: bid for bid in case.bids}
    values = {(border.source, border.target): border.value for border in case.borders}
    reserved = [
        (mw, at(values[row.source, row.target], period))
        for row in result.allocations
        for period, mw in enumerate(row.mw)
    ]
    cost = sum(bids[name].price * sum(mw) for name, mw in result.accepted.items())
    return (
        sum(map(sum, result.shortfall.values())) + sum(sum(row.mw) for row in result.unmet_minimums),
        sum(sum(row.raised_mw) for row in [*result.allocations, *(result.elements or ())]),
        100 * (cost + sum(mw * value for mw, value in reserved)),
        sum(mw for mw, _ in reserved),
        sum(map(sum, result.accepted.values())),
    )


def euros(case, cents_per_hour):
    return Decimal(cents_per_hour) * case.period_minutes / 6000


class _Program:
    def __init__(self, case, forced):
        self.upper, self.rows, self.aims = [0], [({0: 1}, 0, 0)], defaultdict(dict)
        self.held, self.reserved = defaultdict(dict), defaultdict(list)
        self.steps_per_mw = 100_000 if case.elements else 1
        volumes = self._bids(case, forced)
        for period in range(case.periods):
            for border in case.borders:
                self._border(border, period)
            for element in case.elements:
                self._element(element, case.borders, period)
            for limit in case.limits:
                terms = {
                    mw: 1
                    for bid, mw in volumes
                    if period in bid.periods
                    and (bid.product, bid.area in limit.areas) == (limit.product, True)
                    and limit.sub_area in (None, bid.sub_area)
                }
                self._at_least(terms, optional_at(limit.min_mw, period) or 0)
                if (most := optional_at(limit.max_mw, period)) is not None:
                    self.rows.append((terms, -inf, most))
        demand = Counter(
            {(d.area, d.product, t): at(d.mw, t) for d in case.demand for t in range(case.periods)}
        )
        for cell in sorted({*demand, *self.held}):
            self._at_least(self.held[cell], demand[cell])

    def _variable(self, upper, **aims):
        for name, weight in aims.items():
            self.aims[name][len(self.upper)] = weight
        self.upper.append(float(upper))
        return len(self.upper) - 1

    def _at_least(self, terms, mw):
        self.rows.append((terms | {self._variable(mw, unmet=1): 1}, mw, inf))

    def _bids(self, case, forced):
        volumes, links, groups = [], {}, defaultdict(dict)
        for bid in case.bids:
            mw = self._variable(bid.mw, cost=100 * bid.price * bid.length, volume=bid.length)
            on = links.setdefault((bid.bsp, bid.link) if bid.link else bid.id, self._variable(1))
            least = bid.mw if bid.indivisible else bid.min_mw or 1
            self.rows += [({mw: 1, on: -bid.mw}, -inf, 0), ({mw: 1, on: -least}, 0, inf)]
            if bid.id == forced:
                self.rows.append(({mw: 1}, bid.mw, inf))
            if bid.exclusive:
                groups[bid.bsp, bid.exclusive, bid.period][on] = 1
            for period in bid.periods:
                self.held[bid.area, bid.product, period][mw] = 1
            volumes.append((bid, mw))
        self.rows += [(group, 0, 1) for group in groups.values()]
        return volumes

    def _border(self, border, period):
        default, ceiling = (
            max(
                0,
                floor(at(border.ntc_mw, period) * at(percent, period) / 100) - at(border.reserved_mw, period),
            )
            for percent in (border.limit_percent, border.max_percent)
        )
        used = {self._variable(ceiling - default, raised=self.steps_per_mw): -1}
        for product, step in (("up", 1), ("down", -1)):
            mw = self._variable(ceiling, cost=100 * at(border.value, period), reserved=1)
            self.held[border.source, product, period][mw] = -step
            self.held[border.target, product, period][mw] = step
            used[mw] = 1
            self.reserved[border.source, border.target, period].append(mw)
        self.rows.append((used, -inf, default))

    def _element(self, element, borders, period):
        if (ram := optional_at(element.ram_mw, period)) is None:
            return
        default, ceiling = (
            max(
                0,
                floor(
                    self.steps_per_mw * (ram * at(percent, period) / 100 - at(element.reserved_mw, period))
                ),
            )
            for percent in (element.limit_percent, element.max_percent)
        )
        load = {self._variable(ceiling - default, raised=1): -1}
        for border in borders:
            source, target = (
                at(element.ptdf.get(zone, 0), period) for zone in (border.source, border.target)
            )
            for mw in self.reserved[border.source, border.target, period]:
                load[mw] = self.steps_per_mw * max(0, source - target)
        self.rows.append((load, -inf, default))

    def _dense(self, terms):
        row = np.zeros(len(self.upper))
        row[list(terms)] = list(terms.values())
        return row

    def least(self, name):
        terms, lows, highs = zip(*self.rows, strict=True)
        found = milp(
            self._dense(self.aims[name]),
            constraints=(np.array([*map(self._dense, terms)]), np.array(lows, float), np.array(highs, float)),
            bounds=(0, self.upper),
            integrality=1,
            options={"mip_rel_gap": 0, "presolve": False},
        )
        if found.status == 2:
            return None
        self.rows.append((self.aims[name], -inf, round(found.fun) + 0.5))
        return round(found.fun)
