"""The choice of bids and cross-zonal capacity as an integer program, for one market or for two together."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from math import gcd
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from clearing.case import Bid
from clearing.nordic_frr.constraints import STEPS_PER_MW, Constraints, Sum
from clearing.nordic_frr.market import Market, Selection, submitted_at
from clearing.nordic_frr.sharing import share
from clearing.solver import Model, Program, Vector


class Allowance(NamedTuple):
    """What may be unmet in a period, and what reserved above the default limits, as the aims count them."""

    unmet: float
    raised: float


class SelectionModel:
    """The constraints, and each aim as a weight for each variable. Costs are in cents per hour.

    Of two markets, the longer periods are the model's, and each counts for as many shorter ones as it holds.
    """

    def __init__(self, *markets: Market, forced: Bid | None = None) -> None:
        self.markets, self.hours = markets, min(market.hours for market in markets)
        self._model = model = Model()
        count = min(len(market.periods) for market in markets)
        self.rows_of_period: list[list[int]] = [[] for _ in range(count)]
        # The largest unit that keeps every load whole, which is 1 MW on a day without elements.
        margins = [margin for market in markets for margin in market.margins]
        self.unit = gcd(STEPS_PER_MW, *(gcd(m.default, m.ceiling, *m.load_per_mw.values()) for m in margins))
        self._unmet: list[Sum] = [[] for _ in range(count)]
        self._raised: list[Sum] = [[] for _ in range(count)]
        self.parts = [self._add(market) for market in markets]
        if len(markets) > 1:
            share(model, *self.parts)
        self._allowance_rows = [
            [model.constrain(sums[period]) for sums in (self._unmet, self._raised)] for period in range(count)
        ]
        for rows, more in zip(self.rows_of_period, self._allowance_rows, strict=True):
            rows += more

        self._bid_terms = [_bid_terms(part) for part in self.parts]
        self.unmet = model.weights(term for terms in self._unmet for term in terms)
        self.raised = model.weights(term for terms in self._raised for term in terms)
        exchanges = [
            (mw, self._weight(part.market), part.market.capacity_of[route].value)
            for part in self.parts
            for route, mw in part.exchanged.items()
        ]
        self.reserved = model.weights((mw, weight) for mw, weight, _ in exchanges)
        self.volume = self._per_variable(lambda _: 1)
        self.cost = self._per_variable(lambda bid: int(bid.price * 100))
        self.cost += model.weights((mw, weight * int(value * 100)) for mw, weight, value in exchanges)
        self.program = replace(model.program(), weights=self.cost)
        if forced is not None:
            whole = np.zeros(len(self.cost), dtype=bool)
            whole[[variable for variable, _ in self.parts[0].accepted[markets[0].bids.index(forced)]]] = True
            self.program = self.program.fixing(whole, self.program.upper)

    @cached_property
    def lateness(self) -> Vector:
        """Each accepted MW counts with its bid's place among the times of submission."""
        times = sorted({submitted_at(bid) for market in self.markets for bid in market.bids})
        places = {time: place for place, time in enumerate(times)}
        return self._per_variable(lambda bid: places[submitted_at(bid)])

    def allowing(self, allowances: Sequence[Allowance]) -> Program:
        """The program of least cost with each period held to its allowance."""
        high, upper = self.program.high.copy(), self.program.upper.copy()
        for period, allowance in enumerate(allowances):
            high[self._allowance_rows[period]] = allowance
            for sums, most in zip((self._unmet, self._raised), allowance, strict=True):
                variables, weights = np.array(sums[period], dtype=int).reshape(-1, 2).T
                upper[variables] = np.minimum(upper[variables], most // weights)
        return replace(self.program, high=high, upper=upper)

    def allowances_used(self, values: Vector) -> list[Allowance]:
        sums = self.program.matrix @ values
        return [Allowance(*sums[rows]) for rows in self._allowance_rows]

    def selections(self, values: Vector) -> list[Selection]:
        """One for each market."""
        return [
            Selection(
                {
                    part.market.bids[place].id: int(mw)
                    for place, mw in enumerate(np.bincount(places, values[variables] * steps_mw).tolist())
                    if mw
                },
                Counter({route: int(values[mw]) for route, mw in part.exchanged.items() if values[mw]}),
            )
            for part, (places, variables, steps_mw) in zip(self.parts, self._bid_terms, strict=True)
        ]

    def _add(self, market: Market) -> Constraints:
        ours = [period * len(self.rows_of_period) // len(market.periods) for period in market.periods]
        part = Constraints(self._model, market, [self.rows_of_period[each] for each in ours], unit=self.unit)
        weight = self._weight(market)
        for sums, own in ((self._unmet, part.unmet), (self._raised, part.raised)):
            for period, terms in zip(ours, own, strict=True):
                sums[period] += [(variable, weight * each) for variable, each in terms]
        return part

    def _weight(self, market: Market) -> int:
        return int(market.hours / self.hours)

    def _per_variable(self, per_mw: Callable[[Bid], int]) -> Vector:
        weights = np.zeros(len(self.unmet))
        for market, (places, variables, steps_mw) in zip(self.markets, self._bid_terms, strict=True):
            per_bid = np.array([per_mw(bid) * bid.length for bid in market.bids], dtype=float)
            np.add.at(weights, variables, per_bid[places] * steps_mw * self._weight(market))
        return weights


def _bid_terms(part: Constraints) -> NDArray[np.int_]:
    """Three rows: a bid's place in its market, one of its variables, and the MW that a step of it gives."""
    terms = [(place, *term) for place, mw in enumerate(part.accepted) for term in mw]
    return np.array(terms, dtype=int).reshape(-1, 3).T
