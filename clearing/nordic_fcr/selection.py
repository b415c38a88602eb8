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
            held_up = [search for search in searches if search.problem.periods_off_limits(found[search])]
            if not held_up:
                yield from ((allocation, int(search.excess)) for search, allocation in found.items())
                return
        else:
            held_up = [max(searches, key=lambda search: search.excess - gap * search.bound)]
        for search in held_up:
            searches.remove(search)
            yield _solve_alone(search, gap=gap)


def _solve_alone(search: Search, *, gap: float) -> _Answer:
    """Solve for all offers that the bound leaves open. It settles some only beside a known allocation."""
    problem, allowed = search.problem, gap * search.bound
    if (known := _within_limits(problem, search.allocation(), gap=gap)) is not None:
        cost = problem.cost(known)
        excess = cost - search.bound
        if gap and excess <= allowed:
            return known, excess
        settled = search.settled_up_to(cost)
        # The solver's gap is relative to the cost that it sees, which is the part that is not settled.
        open_cost = cost - sum(offer.volume * offer.price * len(on) for offer, on in settled.items())
        answer = None
        with watch.if_time_allows():
            answer = _solve_rest(problem, settled, gap=allowed and allowed / (open_cost + allowed))
        if watch.current().cut_short and (answer is None or excess < answer[1]):
            return known, excess
        if answer:
            return answer
    return _solve_whole(problem, gap)


def _within_limits(problem: Problem, plan: Allocation, *, gap: float) -> Allocation | None:
    """The plan, with other single offers wherever it breaks a limit. None if that is not enough."""
    broken = problem.periods_off_limits(plan)
    kept = {
        offer: on for offer, on in plan.items() if len(offer.periods) > 1 or offer.periods.start not in broken
    }
    answer = _solve_rest(problem, kept, gap=gap)
    return answer and answer[0]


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
