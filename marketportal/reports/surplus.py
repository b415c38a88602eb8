"""Who gains from exchange, and the cases that a result is compared with. No database.

Articles 7(5) and 12(2) of the allocation methodology. Unmet demand costs the price limit. Had that limit
been the whole zone's clearing price, money would move from its TSO to its BSPs, and welfare stay the same.
"""

from collections import defaultdict
from dataclasses import dataclass
from decimal import Decimal

from msgspec.structs import replace

from clearing.case import Case, at
from clearing.money import cents, share
from clearing.result import Result

Cell = tuple[str, str, int]  # zone, product, period

_HALVES = {"exporter": Decimal(1), "importer": Decimal(1)}


@dataclass
class Account:
    """A zone's money in one product and period, in EUR."""

    tso_cost: Decimal = Decimal(0)
    bsp_surplus: Decimal = Decimal(0)
    congestion_income: Decimal = Decimal(0)
    day_ahead_cost: Decimal = Decimal(0)

    @property
    def balancing_surplus(self) -> Decimal:
        """But for the worth of the demand itself, which is the same in every clearing of a day."""
        return self.bsp_surplus + self.congestion_income - self.tso_cost


def accounts_of(case: Case, result: Result, *, price_limit: Decimal) -> defaultdict[Cell, Account]:
    hours, bids = Decimal(case.period_minutes) / 60, {bid.id: bid for bid in case.bids}
    accounts: defaultdict[Cell, Account] = defaultdict(Account)
    for zone, products in (result.unmet_demand or {}).items():
        for product, day in products.items():
            for period, unmet_mw in enumerate(day):
                accounts[zone, product, period].tso_cost += cents(unmet_mw * price_limit * hours)
    for award in result.awards:
        bid = bids[award.bid]
        account = accounts[bid.area, bid.product, award.period]
        account.tso_cost += award.amount
        account.bsp_surplus += award.amount - cents(award.mw * bid.price * hours)
    values = {(border.source, border.target): border.value for border in case.borders}
    for exchange in result.exchanges or ():
        zones, product = (exchange.source, exchange.target), exchange.product
        value = values[zones if product == "up" else zones[::-1]]
        for period, mw in enumerate(exchange.mw):
            received, paid = (cents(mw * (result.prices[z][product][period] or 0) * hours) for z in zones)
            incomes = share(paid - received, _HALVES)
            costs = share(cents(mw * at(value, period) * hours), _HALVES)
            for side, zone, payment in zip(_HALVES, zones, (-received, paid), strict=True):
                account = accounts[zone, product, period]
                account.tso_cost += payment
                account.congestion_income += incomes[side]
                account.day_ahead_cost += costs[side]
    return accounts


def balancing_surplus(case: Case, result: Result, *, price_limit: Decimal) -> Decimal:
    accounts = accounts_of(case, result, price_limit=price_limit)
    return sum((account.balancing_surplus for account in accounts.values()), Decimal(0))


def without_exchange(case: Case) -> Case:
    """It names what stays, so that nothing which describes the grid can come along."""
    return Case(
        format=case.format,
        rules=case.rules,
        delivery_date=case.delivery_date,
        periods=case.periods,
        period_minutes=case.period_minutes,
        areas=case.areas,
        demand=case.demand,
        bids=case.bids,
        limits=case.limits,
    )


def without_raises(case: Case) -> Case:
    """No limit rises to meet demand (Article 5(1)(b))."""
    return replace(
        case,
        borders=[replace(row, max_percent=row.limit_percent) for row in case.borders],
        elements=[replace(row, max_percent=row.limit_percent) for row in case.elements],
    )


def with_defaults_up_to(case: Case, percent: Decimal) -> Case:
    """No default limit is above this (Article 5(1)(c)). A case that has none such comes back equal."""
    borders = []
    for row in case.borders:
        limit = row.limit_percent
        capped = [min(each, percent) for each in limit] if isinstance(limit, list) else min(limit, percent)
        borders.append(replace(row, limit_percent=capped))
    return replace(case, borders=borders)


def extra_mw(result: Result, other: Result) -> list[tuple[str, str, list[int]]]:
    """The borders on which `result` reserves more or less than `other`, and by how much in each period."""
    others = {(row.source, row.target): row.mw for row in other.allocations or ()}
    return [
        (row.source, row.target, [int(own - base) for own, base in zip(row.mw, theirs, strict=True)])
        for row in result.allocations or ()
        if (theirs := others[row.source, row.target]) != row.mw
    ]
