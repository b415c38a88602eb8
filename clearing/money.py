"""Exact amounts: rounding, sharing, and the totals that every rulebook reports."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from decimal import ROUND_HALF_UP, Decimal
from fractions import Fraction

from clearing.case import Case
from clearing.result import Award, TsoLine

CENT = Decimal("0.01")


def cents(amount: Decimal) -> Decimal:
    """Round half up to the cent. Halves go away from zero, so payer and receiver get one figure."""
    return amount.quantize(CENT, ROUND_HALF_UP) + 0  # adding 0 turns -0.00 into 0.00


def share(amount: Decimal, weights: Mapping[str, Decimal], *, unit: Decimal = CENT) -> dict[str, Decimal]:
    """Split whole units in proportion to the weights, by largest remainder and then by name."""
    if amount % unit:
        raise ValueError(f"{amount} is not a whole number of {unit}")
    units = int(abs(amount) / unit)
    if not units:
        return dict.fromkeys(weights, 0 * unit)
    total = Fraction(sum(weights.values()))
    if not total:
        raise ValueError(f"there is no weight to share {amount} by")
    exact = {name: units * Fraction(weight) / total for name, weight in weights.items()}
    parts = {name: int(part) for name, part in exact.items()}
    by_remainder = sorted(exact, key=lambda name: (parts[name] - exact[name], name))
    for name in by_remainder[: units - sum(parts.values())]:
        parts[name] += 1
    sign = 1 if amount > 0 else -1
    return {name: sign * part * unit for name, part in parts.items()}


def bsp_payments(case: Case, awards: Iterable[Award]) -> dict[str, Decimal]:
    owners = {bid.id: bid.bsp for bid in case.bids}
    totals: dict[str, Decimal] = defaultdict(Decimal)
    for award in awards:
        totals[owners[award.bid]] += award.amount
    return dict(sorted(totals.items()))


def tso_net(case: Case, lines: Iterable[TsoLine]) -> dict[str, Decimal]:
    totals = dict.fromkeys(sorted({area.tso for area in case.areas}), Decimal(0))
    for line in lines:
        totals[line.tso] += line.amount
        if line.counterparty is not None:
            totals[line.counterparty] -= line.amount
    return totals
