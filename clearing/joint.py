"""aFRR and mFRR cleared in one model, beside the same day with aFRR cleared first."""

from decimal import ROUND_FLOOR, Decimal
from math import inf

from msgspec import Struct
from msgspec.structs import replace

from clearing.case import Case, CaseError
from clearing.engine import DEFAULT_GAP, check_gap, check_time_limit, clear
from clearing.forcing import Aims, aims_of
from clearing.leftover import left_by
from clearing.money import CENT
from clearing.result import Result
from clearing.validation import validate
from clearing.verifier import verify_jointly
from clearing.watch import OutOfTime, Progress, Watch, watching

_LEAST_SECONDS = 0.001


class Outcome(Struct, frozen=True, kw_only=True):
    """Both markets' results: accepted MW, exchanges, prices and payments.

    In `total`, MW count in the shorter periods where the markets' differ, so an hour's MW counts four times.
    """

    afrr: Result
    mfrr: Result
    total: Aims

    @property
    def afrr_aims(self) -> Aims:
        return aims_of(self.afrr)

    @property
    def mfrr_aims(self) -> Aims:
        return aims_of(self.mfrr)

    @property
    def rank(self) -> tuple[Decimal, Decimal, Decimal]:
        """The lower is the better."""
        return self.total.unmet_mw, self.total.raised_mw, self.total.cost


class Comparison(Struct, frozen=True, kw_only=True):
    """Only `joint.total` has a bound for the joint model. Each market's own says nothing of it."""

    sequential: Outcome
    joint: Outcome

    @property
    def saving(self) -> Decimal:
        """In EUR. It can be negative where the joint model meets more demand, or raises less."""
        return self.sequential.total.cost - self.joint.total.cost


def clear_jointly(
    afrr: Case,
    mfrr: Case,
    *,
    gap: float = DEFAULT_GAP,
    time_limit: float | None = None,
    progress: Progress | None = None,
) -> Comparison:
    """`mfrr` is that market's case before aFRR has run. Every result is verified. Raises as `engine.clear`.

    `time_limit` is for all of it. Where the gap or the limit leaves the joint search with nothing as good,
    the sequential outcome stands for both. `progress` is told each stage.
    """
    check_gap(gap)
    check_time_limit(time_limit)
    _check_same_day(afrr, mfrr)
    with watching(time_limit, progress) as watch:
        watch.report("clearing aFRR first")
        first = clear(afrr, gap=gap, time_limit=_share_of_time(watch, 4))
        watch.report("clearing mFRR after it")
        second = clear(left_by(afrr, first, mfrr), gap=gap, time_limit=_share_of_time(watch, 3))
        cut_short = first.cut_short or second.cut_short
        sequential = _outcome(
            afrr, mfrr, first, second, bound=first.bound + second.bound, cut_short=cut_short
        )
        watch.report("clearing both together")
        joint = _together(afrr, mfrr, sequential, gap, watch)
    return Comparison(sequential=sequential, joint=joint)


def _together(afrr: Case, mfrr: Case, sequential: Outcome, gap: float, watch: Watch) -> Outcome:
    # Imported on use, so that a web process never loads the solver.
    from clearing.nordic_frr.together import clear_together

    try:
        first, second, bound = clear_together(afrr, mfrr, gap=gap)
    except OutOfTime:
        return replace(sequential, total=replace(sequential.total, bound=Decimal(0), cut_short=True))
    watch.report("verifying")
    verify_jointly(afrr, mfrr, first=first, second=second)
    joint = _outcome(afrr, mfrr, first, second, bound=bound, cut_short=watch.cut_short)
    if sequential.rank < joint.rank:
        return _outcome(afrr, mfrr, sequential.afrr, sequential.mfrr, bound=bound, cut_short=watch.cut_short)
    return joint


def _check_same_day(afrr: Case, mfrr: Case) -> None:
    for name, case in (("aFRR", afrr), ("mFRR", mfrr)):
        if case.rules != "nordic-frr":
            raise CaseError(f"{name}: the rules are {case.rules}, not nordic-frr")
        try:
            validate(case)
        except CaseError as error:
            raise CaseError(f"{name}: {error}") from error
    one, other = (
        f"{case.periods * case.period_minutes} minutes of {case.delivery_date}" for case in (afrr, mfrr)
    )
    if one != other:
        raise CaseError(f"aFRR covers {one}, but mFRR {other}")


def _share_of_time(watch: Watch, parts: int) -> float | None:
    return None if watch.ends == inf else max(watch.seconds_left() / parts, _LEAST_SECONDS)


def _outcome(
    afrr: Case, mfrr: Case, first: Result, second: Result, *, bound: Decimal, cut_short: bool
) -> Outcome:
    shortest = min(afrr.period_minutes, mfrr.period_minutes)
    weighted = [
        (case.period_minutes // shortest, aims_of(result)) for case, result in ((afrr, first), (mfrr, second))
    ]
    cost = first.cost + second.cost
    total = Aims(
        unmet_mw=sum((weight * aims.unmet_mw for weight, aims in weighted), Decimal(0)),
        raised_mw=sum((weight * aims.raised_mw for weight, aims in weighted), Decimal(0)),
        cost=cost,
        bound=min(cost, bound.quantize(CENT, ROUND_FLOOR)),
        cut_short=cut_short,
    )
    return Outcome(afrr=first, mfrr=second, total=total)
