"""Clear a case under its rulebook, and hand out the result only if the verifier accepts it."""

from importlib import import_module
from typing import Protocol, cast

from clearing.case import Case
from clearing.result import Result
from clearing.validation import validate
from clearing.verifier import verify

DEFAULT_GAP = 0.0001

_PACKAGES = {"fcr-cooperation": "cooperation", "nordic-fcr": "nordic_fcr", "nordic-frr": "nordic_frr"}


class Rulebook(Protocol):
    def __call__(self, case: Case, *, gap: float) -> Result: ...


def check_gap(gap: float) -> None:
    if not 0 <= gap <= 1:
        raise ValueError(f"the gap {gap} is not from 0 to 1")


def clear(case: Case, *, gap: float = DEFAULT_GAP) -> Result:
    """Raises `CaseError` for a bad case, and `verifier.Rejected` for a result that breaks a rule."""
    check_gap(gap)
    validate(case)
    # Imported on use, so that a web process never loads the solver.
    rulebook = cast(Rulebook, import_module(f"clearing.{_PACKAGES[case.rules]}.auction").clear)
    result = rulebook(case, gap=gap)
    verify(case, result)
    return result
