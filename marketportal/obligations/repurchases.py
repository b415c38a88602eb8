"""Nordic FCR, Article 9(2) and (3): buying back first-auction volume until the second gate closes."""

from collections.abc import Sequence
from datetime import datetime
from decimal import Decimal

from django.db import transaction
from django.db.models import QuerySet
from django.urls import reverse

from marketportal.accounts.models import BSP_ROLES, Company, Role
from marketportal.filters import money
from marketportal.locking import lock
from marketportal.markets.clock import Period, market_time
from marketportal.notifications.outbox import notify
from marketportal.obligations.charges import charge
from marketportal.obligations.days import MarketDay, Order
from marketportal.obligations.lots import Take, line_from, span_of, take
from marketportal.obligations.models import Call, Obligation, Repurchase
from tabular import refuse


@transaction.atomic
def repurchase(order: Order, *, now: datetime) -> Repurchase:
    """The gate closes under the exclusive side of this lock, so a repurchase is in the case or refused."""
    day = order.market_day()
    day.lock(shared=True)
    lock(order.bsp)
    if stored := order.stored(Repurchase):
        return stored
    if day.second is None:
        refuse(f"{day.market} has no second auction for {day.day}")
    if not day.second.takes_bids(now):
        refuse(f"the gate of {day.second} closed on {market_time(day.second.gate_closes_at)}")
    takes = take_back(order, day, order.periods(day))
    request = order.store(Repurchase, span=span_of(takes), now=now)
    book(takes, repurchase=request)
    lines = day.lines().filter(product=request.product)
    charge(_before_the_gate(lines).filter(bsp=order.bsp), prices_from=lines)
    notify(
        [request.area.tso],
        [Role.OPERATOR],
        subject=f"{order.bsp} has repurchased {request}",
        body="The second auction replaces the volume.",
        link=reverse("admin:obligations_repurchase_change", args=[request.pk]),
        now=now,
    )
    return request


def take_back(order: Order, day: MarketDay, periods: Sequence[Period]) -> list[Take]:
    """The dearest bids go first."""
    return take(order, day, periods, first=lambda line: -line.bid_price)


def book(takes: Sequence[Take], **cause: Repurchase | Call) -> None:
    """The BSP keeps its payment. `charge` then gives these lines their amounts."""
    common = {"kind": Obligation.Kind.REPURCHASE, "amount": 0, "provisional": True, **cause}
    Obligation.objects.bulk_create(
        line_from(lot.line, lot_id=lot.line.pk, mw=-mw, **common) for lot, mw in takes
    )


def fix_charges(day: MarketDay, *, now: datetime) -> None:
    """As the second auction becomes final, and so before any direct purchase."""
    repurchases = _before_the_gate(day.lines())
    charge(repurchases, prices_from=day.lines())
    repurchases.update(provisional=False)
    totals: dict[Company, Decimal] = {}
    for line in repurchases.prefetch_related("bsp"):
        totals[line.bsp] = totals.get(line.bsp, Decimal(0)) - line.amount
    for bsp, total in totals.items():
        notify(
            [bsp],
            BSP_ROLES,
            subject=f"Your repurchases for {day.day} are charged {money(total)} EUR",
            link=reverse("obligations", args=[day.day]),
            now=now,
        )


def _before_the_gate(lines: QuerySet[Obligation]) -> QuerySet[Obligation]:
    return lines.filter(kind=Obligation.Kind.REPURCHASE, call=None)
