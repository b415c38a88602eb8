"""Checks a result against the rules. Shares no code with the models that it checks.

Everything that follows from the accepted volumes is worked out again and must match exactly. That the
selection is the best one is tested only by simple swaps.
"""

from collections.abc import Callable
from decimal import DecimalException
from functools import partial

from clearing.case import Case, Limit
from clearing.result import Result
from clearing.verifier import cooperation, joint, nordic_fcr, nordic_frr
from clearing.verifier.figures import Rejected
from clearing.verifier.selection import Selection, check_maximums
from clearing.verifier.swaps import check_earlier_first

__all__ = ["Rejected", "verify", "verify_jointly"]

_CHECKS = {
    "fcr-cooperation": cooperation.check,
    "nordic-fcr": nordic_fcr.check,
    "nordic-frr": nordic_frr.check,
}


def verify(case: Case, result: Result) -> None:
    """Raises `Rejected` with the first rule that the result breaks. The case must be a valid one."""
    _verify(case, result, _CHECKS[case.rules])


def verify_jointly(afrr: Case, mfrr: Case, *, first: Result, second: Result) -> None:
    """The same for two markets that were cleared in one model. Neither need be the best by itself."""
    earlier, later = joint.Cleared(afrr, first), joint.Cleared(mfrr, second)
    joint.check_exclusive_groups(earlier, later)
    for name, case, result in (
        ("aFRR", joint.beside(earlier, later), first),
        ("mFRR", joint.after(later, earlier), second),
    ):
        try:
            _verify(case, result, partial(nordic_frr.check, best_by_itself=False))
        except Rejected as error:
            raise Rejected(f"{name}: {error}") from error


def _verify(case: Case, result: Result, check: Callable[[Selection], None]) -> None:
    if result.without_sub_area_minimums is not None:
        try:
            verify(_without_sub_area_minimums(case), result.without_sub_area_minimums)
        except Rejected as error:
            raise Rejected(f"without sub-area minimums: {error}") from error
    try:
        selection = Selection(case, result)
        check_maximums(selection)
        check_earlier_first(selection)
        check(selection)
    except (DecimalException, OverflowError) as error:
        raise Rejected("the result holds a figure that is not a finite number") from error


def _without_sub_area_minimums(case: Case) -> Case:
    limits = [
        Limit(old.areas, old.product, None if old.sub_area else old.min_mw, old.max_mw, old.sub_area)
        for old in case.limits
    ]
    fields = {key: getattr(case, key) for key in Case.__struct_fields__}
    fields["limits"] = limits
    return Case(**fields)
