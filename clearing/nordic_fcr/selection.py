"""Article 10: least unmet demand and minimums, then least cost, then least volume, then the earlier bid."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from math import inf

from clearing import watch
from clearing.nordic_fcr.problem import Allocation, Offer, Problem
from clearing.nordic_fcr.search import Search, close, fits_tables

# An allocation, and how far its cost may be above the least.
_Answer = tuple[Allocation, int]

# A product this small is solved to the end for every aim, whatever the gap.
_FEW_OFFERS = 60


def select(problems: Sequence[Problem], *, gap: float) -> _Answer:
    """The allocation of all products, and how far its cost may be above the least."""
    answers = [_earlier_first(allocation, excess) for allocation, excess in _answers(problems, gap)]
    return _joined(answers)


def _answers(problems: Sequence[Problem], gap: float) -> Iterator[_Answer]:
    searches = []
    for problem in problems:
        search = Search(problem) if fits_tables(problem) else None
        if search is None or search.cost == inf:
            yield _solve_whole(problem, gap)
        elif not gap or len(problem.offers) <= _FEW_OFFERS:
            close([search], gap=0)
            yield _solve_alone(search, gap=0)
        else:
            searches.append(search)
    # The products share the gap. One that a limit or a hard proof holds up leaves the others to it.
    while True:
        if close(searches, gap=gap):
            found = {search: search.allocation() for search in searches}
            held_up = [search for search, allocation in found.items() if allocation is None]
            if not held_up:
                yield from ((allocation or {}, int(search.excess)) for search, allocation in found.items())
                return
        else:
            held_up = [max(searches, key=lambda search: search.excess - gap * search.bound)]
        for search in held_up:
            searches.remove(search)
            yield _solve_alone(search, gap=gap)


def _solve_alone(search: Search, *, gap: float) -> _Answer:
    """Solve for all offers that the bound leaves open. It settles some only if the plan keeps the limits."""
    problem = search.problem
    if (planned := search.allocation()) is not None:
        settled = search.settled_by_bound()
        # The solver's gap is relative to the cost that it sees, which is the part that is not settled.
        open_cost = search.cost - sum(offer.volume * offer.price * len(on) for offer, on in settled.items())
        allowed = gap * search.bound
        answer = None
        with watch.if_time_allows():
            answer = _solve_rest(problem, settled, gap=allowed and allowed / (open_cost + allowed))
        if watch.current().cut_short and (answer is None or search.excess < answer[1]):
            return planned, int(search.excess)
        if answer:
            return answer
    return _solve_whole(problem, gap)


def _solve_whole(problem: Problem, gap: float) -> _Answer:
    """Only maximums can keep the needs from being met, so the first aim is skipped unless they do."""
    gap = gap if len(problem.offers) > _FEW_OFFERS else 0
    answers = (
        _solve(part, gap=gap) or _solve(part, gap=gap, may_fall_short=True) for part in problem.parts()
    )
    return _joined(filter(None, answers))


def _solve_rest(problem: Problem, settled: Allocation, *, gap: float) -> _Answer | None:
    answers = [(settled, 0)]
    for part in problem.after(settled).parts():
        if (answer := _solve(part, gap=gap)) is None:
            return None
        answers.append(answer)
    return _joined(answers)


def _solve(part: Problem, *, gap: float, may_fall_short: bool = False) -> _Answer | None:
    if not part.offers:
        return ({}, 0) if may_fall_short or part.is_met() else None
    # Loading the solver takes longer than all of a day in deep shortage, which leaves it nothing to decide.
    from clearing.nordic_fcr import model

    return model.solve(part, gap=gap, may_fall_short=may_fall_short)


def _joined(answers: Iterable[_Answer]) -> _Answer:
    allocation: Allocation = {}
    excess = 0
    for part, part_excess in answers:
        allocation |= part
        excess += part_excess
    return allocation, excess


def _earlier_first(allocation: Allocation, excess: int) -> _Answer:
    """Among offers that are alike but for their time, the earlier gets the longer acceptance."""
    alike: dict[object, list[Offer]] = defaultdict(list)
    for offer in allocation:
        alike[offer.periods, offer.min_length, offer.volume, offer.price, offer.limits].append(offer)
    for offers in alike.values():
        if len(offers) > 1:
            runs = sorted((allocation[offer] for offer in offers), key=lambda on: (-len(on), on))
            offers.sort(key=lambda offer: (offer.queue, offer.bid))
            allocation.update(zip(offers, runs, strict=True))
    return allocation, excess
