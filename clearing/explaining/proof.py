"""What a clearing with one bid forced in proves, next to the auction's own result."""

from decimal import ROUND_HALF_UP, Decimal
from enum import StrEnum
from typing import NamedTuple

from clearing.forcing import Aims, Impossible


class Finding(StrEnum):
    COSTS_MORE = "costs_more"
    SAME_COST = "same_cost"
    WITHIN_GAP = "within_gap"
    BREAKS_RULE = "breaks_rule"
    MORE_UNMET = "more_unmet"
    RAISES_LIMIT = "raises_limit"
    UNDECIDED = "undecided"


class Verdict(NamedTuple):
    finding: Finding
    text: str
    added_cost: Decimal | None = None  # rounded, and negative for a saving


def verdict(result: Aims, forced: Aims | Impossible) -> Verdict:
    """The first aim in which the two differ decides."""
    if isinstance(forced, Impossible):
        return Verdict(Finding.BREAKS_RULE, f"No allowed result holds this bid. {forced.reason}")
    unmet_mw, raised_mw = forced.unmet_mw - result.unmet_mw, forced.raised_mw - result.raised_mw
    if not (unmet_mw or raised_mw):
        return _by_cost(result, forced)
    if (unmet_mw or raised_mw) < 0:
        text = "With this bid, less demand is unmet or fewer border limits rise. Tell your TSO."
        return Verdict(Finding.UNDECIDED, f"The auction's search ended before it found this result. {text}")
    if forced.cut_short:
        return Verdict(
            Finding.UNDECIDED, "The time limit came before a result as good was found or ruled out."
        )
    if unmet_mw:
        finding, harm, mw = Finding.MORE_UNMET, "of demand or minimums would be unmet", unmet_mw
    else:
        finding, harm, mw = Finding.RAISES_LIMIT, "would be reserved above the borders' limits", raised_mw
    text = f"With this bid, {mw.normalize():f} MW more {harm}, summed over the periods."
    return Verdict(finding, f"{text} The rules put that before cost.")


def _by_cost(result: Aims, forced: Aims) -> Verdict:
    added, proven = forced.cost - result.cost, forced.bound - result.cost
    if proven > 0:
        text = f"With this bid the auction would cost {_about(added)} more."
        if _rounded(proven) != _rounded(added):
            text += f" The search stopped at its gap, and proves an added cost of {_about(proven)}."
        return Verdict(Finding.COSTS_MORE, text, _rounded(added))
    if not added and not proven:
        text = "With this bid the auction would cost exactly the same, so the rules for ties decided."
        return Verdict(Finding.SAME_COST, text, _rounded(added))
    if added > 0 and forced.cut_short:
        text = f"The best result found with this bid costs {_about(added)} more, but the time limit came"
        return Verdict(Finding.UNDECIDED, f"{text} before a cheaper one was ruled out.", _rounded(added))
    difference = f"{_about(abs(added))} {'more' if added > 0 else 'less'}" if added else "the same"
    gap = result.cost - result.bound if added < 0 else forced.cost - forced.bound
    text = (
        f"The best result found with this bid costs {difference}. That is within the gap of {_about(gap)} "
        "at which the search stopped, so the auction's result stands."
    )
    return Verdict(Finding.WITHIN_GAP, text, _rounded(added))


def _rounded(amount: Decimal) -> Decimal:
    """To two digits and whole euros. From the exact sum a BSP might work out the price of a rejected bid."""
    unit = Decimal(1).scaleb(max(0, amount.adjusted() - 1))
    return Decimal(int(amount.quantize(unit, ROUND_HALF_UP)))


def _about(amount: Decimal) -> str:
    return f"about {_rounded(amount):,} EUR" if _rounded(amount) else "less than 1 EUR"
