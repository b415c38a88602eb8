"""The selection as an integer program."""

from collections import defaultdict
from collections.abc import Sequence

from clearing.nordic_fcr.problem import POOL, Allocation, Problem, Row
from clearing.solver import Model

_Terms = list[tuple[int, int]]


class Selection:
    """A yes or no for each offer and period, and the aims as sums over them."""

    def __init__(self, problem: Problem) -> None:
        self.model = Model()
        self.unmet: _Terms = []
        self.cost: _Terms = []
        self.volume: _Terms = []
        self.lateness: _Terms = []
        self._supply: dict[Row, _Terms] = defaultdict(list)
        self._on = {offer: [self.model.variable() for _ in offer.periods] for offer in problem.offers}
        for offer, on in self._on.items():
            for period, variable in zip(offer.periods, on, strict=True):
                for row in offer.rows(period):
                    self._supply[row].append((variable, offer.volume))
                self.cost.append((variable, offer.volume * offer.price))
                self.volume.append((variable, offer.volume))
                self.lateness.append((variable, offer.volume * offer.queue))
            for i in range(len(on)):
                for k in range(i + 1, i + offer.min_length):
                    terms = [(on[i], 1)] + [(on[j], -1) for j in (i - 1, k) if 0 <= j < len(on)]
                    self.model.constrain(terms, high=0)
        for step in problem.steps:
            variable = self.model.variable(step.volume)
            self._supply[step.period, POOL].append((variable, 1))
            self.cost.append((variable, step.price))
        for row, need in problem.needs.items():
            self.unmet.append((self.model.variable(need), 1))
            self.model.constrain([*self._supply[row], self.unmet[-1]], low=need)
        for row, room in problem.rooms.items():
            self.model.constrain(self._supply[row], high=room)

    def allocation(self, values: Sequence[int]) -> Allocation:
        return {o: [t for t, v in zip(o.periods, on, strict=True) if values[v]] for o, on in self._on.items()}
