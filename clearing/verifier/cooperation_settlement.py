"""The FCR Cooperation's settlement between TSOs, Article 9."""

from collections.abc import Mapping, Sequence
from datetime import date
from decimal import Decimal
from fractions import Fraction

from clearing.verifier.figures import ZERO, Cell, Rejected, same, to_cent
from clearing.verifier.payments import Line, check_lines, stated_lines
from clearing.verifier.selection import Selection, stated_unmet_demand

_SETTLED_AT_CBMP_FROM = date(2026, 1, 1)


def check_demand_reduction(selection: Selection, missed: Sequence[Mapping[frozenset[str], Decimal]]) -> None:
    """Demand falls by the shortfall: in the blocks that miss their core share, and the rest in proportion.

    `missed` has each period's blocks that miss something, with their MW. No demand falls below 0.
    """
    unmet = stated_unmet_demand(selection)
    for cell, mw in unmet.items():
        if not 0 <= mw <= selection.demand[cell]:
            raise Rejected(f"unmet_demand of {cell} is {mw}, which is not from 0 to its demand")
    for period, blocks in enumerate(missed):
        demand = {area: selection.demand[area, "fcr", period] for area in selection.tso}
        cut = {area: unmet[area, "fcr", period] for area in selection.tso}
        shortfall = selection.result.shortfall["fcr"][period] if selection.products else ZERO
        same(
            f"unmet_demand in period {period}", sum(cut.values()), min(shortfall, sum(demand.values(), ZERO))
        )
        for areas, mw in blocks.items():
            if sum(cut[area] for area in areas) < min(mw, sum(demand[area] for area in areas)):
                raise Rejected(f"unmet_demand of {sorted(areas)} in period {period} is less than they miss")
        # The rules leave the rounding open, so one ratio must fit all of the others to within 1 MW.
        others = [area for area in demand.keys() - frozenset[str]().union(*blocks) if demand[area]]
        lowest = max(((cut[area] - 1) / demand[area] for area in others), default=ZERO)
        if any((cut[area] + 1) / demand[area] < lowest for area in others):
            raise Rejected(f"unmet_demand in period {period} is not in proportion to demand")


def check_settlement(selection: Selection, prices: Mapping[Cell, Decimal | None]) -> None:
    stated, unmet = stated_lines(selection), stated_unmet_demand(selection)
    at_cbmp = selection.case.delivery_date >= _SETTLED_AT_CBMP_FROM
    due: dict[Line, Decimal] = {}
    for period, cbmp in enumerate(selection.result.cbmp or ()):
        pool, weights = ZERO, {}
        for area, tso in selection.tso.items():
            cell = area, "fcr", period
            position = selection.volume[cell] - selection.demand[cell] + unmet[cell]
            line = Line(tso, None, "net_position", area, "fcr", period)
            due[line] = to_cent(position * ((cbmp if at_cbmp else prices[cell]) or ZERO))
            pool -= due[line]
            weights[line._replace(kind="pool")] = abs(position)
        shares = {line: stated.get(line, ZERO) for line in weights}
        _check_largest_remainder(pool, weights, shares, period=period)
        due |= shares
    check_lines(selection, stated, due)


def _check_largest_remainder(
    pool: Decimal, weights: Mapping[Line, Decimal], shares: Mapping[Line, Decimal], *, period: int
) -> None:
    """Whole cents are a split by largest remainder exactly if no two rounding errors lie over a cent apart.

    That leaves a tie between remainders open.
    """
    same(f"the sum of the pool's shares in period {period}", sum(shares.values()), pool)
    cents_per_mw = Fraction(pool * 100) / Fraction(sum(weights.values()) or 1)
    errors = [Fraction(shares[line] * 100) - cents_per_mw * Fraction(mw) for line, mw in weights.items()]
    if max(errors) - min(errors) > 1 or any(share != to_cent(share) for share in shares.values()):
        raise Rejected(f"the pool of period {period} is not shared by net position and largest remainder")
