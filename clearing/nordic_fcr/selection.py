"""Article 10: the aims of the selection, each before the next."""

from collections.abc import Sequence

from clearing.nordic_fcr.model import Selection
from clearing.nordic_fcr.problem import Allocation, Problem


def select(problems: Sequence[Problem], *, gap: float) -> tuple[Allocation, float]:
    """The allocation, and a lower bound on its cost."""
    allocation: Allocation = {}
    bound = 0.0
    for problem in problems:
        selection = Selection(problem)
        selection.model.minimise(selection.unmet)
        found = selection.model.minimise(selection.cost, gap=gap)
        bound += found.bound if gap else found.objective
        if not gap or len(problem.offers) < 200:
            selection.model.minimise(selection.volume)
            found = selection.model.minimise(selection.lateness)
        allocation |= selection.allocation(found.values)
    return allocation, bound
