"""What the TSOs pay each other for one period [Article 9]."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal

from clearing.case import Case
from clearing.cooperation.period import PRODUCT, Allocation, Period
from clearing.cooperation.pricing import Prices
from clearing.money import CENT, cents, share
from clearing.result import TsoLine

_AT_CBMP_FROM = date(2026, 1, 1)

_AT_CBMP = "Net position at the cross-border marginal price (Article 9(b), from 1 January 2026)."
_AT_LOCAL_PRICE = "Net position at the area's own marginal price (Article 9(b), before 1 January 2026)."
_REDUCED = " Demand is reduced by {} MW of shortfall."
_POOL = "Share of the remaining sum, in proportion to the absolute net position (Article 9(f))."


def euros(price: int | None) -> Decimal | None:
    return None if price is None else price * CENT


def unmet_demand_mw(period: Period, allocation: Allocation) -> dict[str, int]:
    """Place the shortfall: first in the groups that miss their minimum, and the rest by demand.

    No area's demand falls below zero. What a group cannot bear passes to the group around it.
    """
    unmet = dict.fromkeys(period.demand_mw, 0)
    for group, missing_mw in period.missing_mw(allocation).items():
        while rest_mw := missing_mw - sum(unmet[area] for area in group.areas):
            weights = {a: Decimal(period.demand_mw[a]) for a in group.areas if unmet[a] < period.demand_mw[a]}
            if not weights:
                break
            for area, mw in share(Decimal(rest_mw), weights, unit=Decimal(1)).items():
                unmet[area] = min(unmet[area] + int(mw), period.demand_mw[area])
    return unmet


def tso_lines(
    case: Case,
    period: Period,
    allocation: Allocation,
    *,
    prices: Prices,
    unmet_mw: Mapping[str, int],
    index: int,
) -> list[TsoLine]:
    """Each area's net position, and its share of what those leave over. The lines add up to zero."""
    tsos = {area.code: area.tso for area in case.areas}

    def line(area: str, kind: str, mw: int, price: Decimal | None, amount: Decimal, rule: str) -> TsoLine:
        return TsoLine(
            tso=tsos[area],
            counterparty=None,
            kind=kind,
            place=area,
            product=PRODUCT,
            period=index,
            mw=Decimal(mw),
            price=price,
            amount=amount,
            rule=rule,
        )

    positions = {area: unmet_mw[area] - mw for area, mw in period.demand_mw.items()}
    for lot, mw in allocation.items():
        positions[lot.area] += mw

    at_cbmp = case.delivery_date >= _AT_CBMP_FROM
    lines = []
    for area, mw in positions.items():
        price = euros(prices.cbmp if at_cbmp else prices.by_area[area])
        rule = _AT_CBMP if at_cbmp else _AT_LOCAL_PRICE
        if unmet_mw[area]:
            rule += _REDUCED.format(unmet_mw[area])
        lines.append(line(area, "net_position", mw, price, cents(mw * (price or Decimal(0))), rule))

    left_over = -sum((position.amount for position in lines), Decimal(0))
    shares = share(left_over, {area: Decimal(abs(mw)) for area, mw in positions.items()})
    return lines + [line(a, "pool", abs(positions[a]), None, eur, _POOL) for a, eur in shares.items() if eur]
