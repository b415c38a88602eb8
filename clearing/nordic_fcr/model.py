"""Article 10 as an integer program, solved for one aim after another."""

from collections import defaultdict
from collections.abc import Sequence
from math import ceil

from clearing import watch
from clearing.nordic_fcr.problem import POOL, Allocation, Offer, Problem, Row
from clearing.solver import Infeasible, Model

_Terms = list[tuple[int, int]]

_LEAN_UP_TO_OFFERS = 300


def solve(problem: Problem, *, gap: float, may_fall_short: bool) -> tuple[Allocation, int] | None:
    """The allocation, and how far its cost may be above the least. None where the needs cannot be met.

    The aims after cost are followed at a gap of 0.
    """
    selection = _Selection(problem, may_fall_short=may_fall_short)
    model, lean = selection.model, len(problem.offers) <= _LEAN_UP_TO_OFFERS
    if may_fall_short:
        model.minimise(selection.unmet, lean=lean)
    try:
        found = model.minimise(selection.cost(), gap=gap, lean=lean, interruptible=True)
    except Infeasible:
        if may_fall_short:
            raise
        return None
    if gap or watch.current().cut_short:
        # Costs are whole numbers, and the solver's bound may be a hair above the one that it proved.
        return selection.allocation(found.values), found.objective - ceil(found.bound - 0.001)
    with watch.if_time_allows():
        found = model.minimise(selection.volume(), lean=lean)
        if len({offer.queue for offer in problem.offers}) > 1:
            found = model.minimise(selection.lateness(), lean=lean)
    return selection.allocation(found.values), 0


class _Selection:
    """A yes or no for each offer and period (Article 6.1c), with the constraints and the aims over them."""

    def __init__(self, problem: Problem, *, may_fall_short: bool) -> None:
        self.model = model = Model()
        self._on = {offer: self._runs(offer) for offer in problem.offers}
        self._deferred = [(step, model.variable(step.volume)) for step in problem.steps]
        self.unmet: _Terms = []
        supply = self._supply()
        for row, need in problem.needs.items():
            self._meet(supply[row], need, may_fall_short=may_fall_short)
        for row, room in problem.rooms.items():
            model.constrain(supply[row], high=room)  # Article 10.5

    def _runs(self, offer: Offer) -> list[int]:
        """Article 6.3: an offer comes on only where a run starts, and then stays on for its minimum."""
        length, least = len(offer.periods), offer.min_length
        if least == length:
            return [self.model.variable()] * length
        on = [self.model.variable() for _ in range(length)]
        starts = [self.model.variable() for _ in range(length - least + 1)]
        for index, variable in enumerate(on):
            recent = starts[max(0, index - least + 1) : index + 1]
            reasons = [*on[max(0, index - 1) : index], *starts[index : index + 1]]
            self.model.constrain([(variable, 1), *((start, -1) for start in recent)], low=0)
            self.model.constrain([(variable, 1), *((reason, -1) for reason in reasons)], high=0)
        return on

    def _supply(self) -> dict[Row, _Terms]:
        """Accepted offers count towards the pool and their limits, deferred volume towards the pool alone."""
        supply: dict[Row, _Terms] = defaultdict(list)
        for offer, on in self._on.items():
            for period, variable in zip(offer.periods, on, strict=True):
                for group in (POOL, *offer.limits):
                    supply[period, group].append((variable, offer.volume))
        for step, variable in self._deferred:
            supply[step.period, POOL].append((variable, 1))
        return supply

    def _meet(self, supply: _Terms, need: int, *, may_fall_short: bool) -> None:
        """Articles 10.3 and 10.5: the demand or a minimum is met, or what is missing counts as unmet."""
        missing = [(self.model.variable(need), 1)] if may_fall_short else []
        self.unmet += missing
        self.model.constrain([*supply, *missing], low=need)

    def cost(self) -> _Terms:
        """Articles 10.2 and 10.4."""
        bids = [(variable, offer.volume * offer.price) for offer, on in self._on.items() for variable in on]
        return bids + [(variable, step.price) for step, variable in self._deferred]

    def volume(self) -> _Terms:
        return [(variable, offer.volume) for offer, on in self._on.items() for variable in on]

    def lateness(self) -> _Terms:
        """The earlier bid: each accepted unit counts with its bid's place in the queue."""
        return [(variable, offer.volume * offer.queue) for offer, on in self._on.items() for variable in on]

    def allocation(self, values: Sequence[int]) -> Allocation:
        return {
            offer: [period for period, variable in zip(offer.periods, on, strict=True) if values[variable]]
            for offer, on in self._on.items()
        }
