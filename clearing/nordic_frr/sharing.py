"""What ties two markets together in one model: exclusive groups, borders and critical network elements.

The constraints allow exactly the pairs of selections in which the second market fits into what the first
leaves. So clearing one after the other is among them, with the same value in each aim.
"""

from collections.abc import Sequence

from clearing.leftover import periods_during
from clearing.nordic_frr.constraints import Constraints, Sum, Use
from clearing.solver import Model


def share(model: Model, first: Constraints, second: Constraints) -> None:
    during = periods_during(second.market.case, first.market.case)
    for (bsp, name, period), switches in second.groups.items():
        for other in during[period]:
            if rivals := first.groups.get((bsp, name, other)):
                second.constrain(period, [*switches, *rivals], high=1)
    same_periods = first.market.hours == second.market.hours
    for (place, period), use in second.uses.items():
        earlier = [
            each for other in during[period] if (each := first.uses.get((place, other))) and each.terms
        ]
        if earlier and use.terms:
            alike = same_periods and earlier[0].default == use.default
            rows = _ceiling(model, use, earlier) + _default(use, earlier)
            for terms, high in rows if alike else rows + _unlike_default(model, use, earlier):
                second.constrain(period, terms, high=high)


def _ceiling(model: Model, use: Use, earlier: Sequence[Use]) -> list[tuple[Sum, int]]:
    """Both fit under the second market's ceiling, unless that market takes nothing."""
    if all(each.ceiling <= use.ceiling for each in earlier):
        return [([*use.terms, *each.terms], use.ceiling) for each in earlier]
    takes = model.variable()
    return [
        ([*use.terms, (takes, -use.ceiling)], 0),
        *(
            ([*use.terms, *each.terms, (takes, each.ceiling - use.ceiling)], each.ceiling)
            for each in earlier
            if each.ceiling > use.ceiling
        ),
        *(([*use.terms, *each.terms], use.ceiling) for each in earlier if each.ceiling <= use.ceiling),
    ]


def _default(use: Use, earlier: Sequence[Use]) -> list[tuple[Sum, int]]:
    """What the two take above the default limit is raised by one of them."""
    return [
        ([*use.terms, *each.terms, (use.raised, -1), (each.raised, -1)], max(use.default, each.default))
        for each in earlier
    ]


def _unlike_default(model: Model, use: Use, earlier: Sequence[Use]) -> list[tuple[Sum, int]]:
    """Where the markets' periods or limits differ, it matters which of them a raised MW counts for.

    The second market raises all that it takes, or else all that the two take above its default limit.
    """
    raises_all = model.variable()
    return [
        ([*use.terms, (use.raised, -1), (raises_all, use.default)], use.default),
        *(
            (
                [
                    *use.terms,
                    *each.terms,
                    (use.raised, -1),
                    (raises_all, -max(0, each.ceiling - use.default)),
                ],
                use.default,
            )
            for each in earlier
        ),
    ]
