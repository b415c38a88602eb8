"""Clear a case under its rulebook, and hand out the result only if the verifier accepts it."""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from math import inf
from typing import Protocol, cast

from msgspec.structs import replace

from clearing.case import Bid, Case, CaseError
from clearing.forcing import Aims, Impossible, obstacle
from clearing.result import Result
from clearing.validation import validate
from clearing.verifier import Rejected, verify
from clearing.watch import OutOfTime, Progress, Watch, watching

DEFAULT_GAP = 0.0001

_PACKAGES = {"fcr-cooperation": "cooperation", "nordic-fcr": "nordic_fcr", "nordic-frr": "nordic_frr"}


class Rulebook(Protocol):
    def clear(self, case: Case, *, gap: float) -> Result: ...

    def force(self, case: Case, bid: Bid, *, gap: float) -> Aims | Impossible: ...


def check_gap(gap: float) -> None:
    if not 0 <= gap <= 1:
        raise ValueError(f"the gap {gap} is not from 0 to 1")


def check_time_limit(seconds: float | None) -> None:
    if seconds is not None and not 0 < seconds < inf:
        raise ValueError(f"the time limit {seconds} is not a number of seconds above 0")


def clear(
    case: Case, *, gap: float = DEFAULT_GAP, time_limit: float | None = None, progress: Progress | None = None
) -> Result:
    """Raises `CaseError` for a bad case, and `verifier.Rejected` for a result that breaks a rule.

    After `time_limit` seconds the best selection so far is handed in as `cut_short`, and `OutOfTime` is
    raised if there is none. `progress` is told each stage: selecting, pricing, verifying.
    """
    with _searching(case, gap, time_limit, progress) as watch:
        result = replace(_rulebook(case).clear(case, gap=gap), cut_short=watch.cut_short)
        watch.report("verifying")
        try:
            verify(case, result)
        except Rejected as error:
            if watch.cut_short:
                raise OutOfTime from error
            raise
    return result


def force(
    case: Case, bid_id: str, *, gap: float = DEFAULT_GAP, time_limit: float | None = None
) -> Aims | Impossible:
    """The best selection that accepts all of this bid in all of its periods, or why there is none.

    Compare it with `forcing.aims_of` the auction's result. Raises as `clear` does.
    """
    with _searching(case, gap, time_limit, None) as watch:
        bid = next((bid for bid in case.bids if bid.id == bid_id), None)
        if bid is None:
            raise CaseError(f"bids: none has the id {bid_id!r}")
        found = obstacle(case, bid) or _rulebook(case).force(case, bid, gap=gap)
    return replace(found, cut_short=watch.cut_short) if isinstance(found, Aims) else found


@contextmanager
def _searching(case: Case, gap: float, seconds: float | None, progress: Progress | None) -> Iterator[Watch]:
    check_gap(gap)
    check_time_limit(seconds)
    with watching(seconds, progress) as watch:
        validate(case)
        watch.report("selecting")
        try:
            yield watch
        except OutOfTime as error:
            raise OutOfTime(f"no result was found within the time limit of {seconds:g} s") from error


def _rulebook(case: Case) -> Rulebook:
    # Imported on use, so that a web process never loads the solver.
    return cast(Rulebook, import_module(f"clearing.{_PACKAGES[case.rules]}.auction"))
