"""Nordic FCR, Article 9(4) and (5): a BSP cannot deliver, and its TSO buys the replacement directly.

Whatever can move a period's highest price or its merit order runs under the exclusive lock on the day.
"""

from datetime import datetime
from decimal import Decimal

from django.conf import settings
from django.core.exceptions import PermissionDenied
from django.db import transaction
from django.db.models import QuerySet
from django.urls import reverse

from clearing.money import CENT, cents
from marketportal.accounts.models import BSP_ROLES, Company, Role, User
from marketportal.audit.recording import audited
from marketportal.filters import money, mw
from marketportal.locking import lock
from marketportal.markets.clock import market_time
from marketportal.notifications.outbox import notify
from marketportal.obligations.charges import charge
from marketportal.obligations.days import MarketDay, Order
from marketportal.obligations.holdings import Room
from marketportal.obligations.lots import span_of
from marketportal.obligations.merit_order import merit_order, needed_mw
from marketportal.obligations.models import Call, DirectOffer, Obligation
from marketportal.obligations.repurchases import book, take_back
from marketportal.participants.prequalification import Place, prequalified_mw
from tabular import refuse


@transaction.atomic
def report(order: Order, *, reason: str = "", now: datetime) -> Call:
    """The BSP is released at once. Its charge may rise with a direct purchase."""
    day = order.market_day()
    day.lock(shared=False)
    lock(order.bsp)
    if stored := order.stored(Call):
        return stored
    if day.second is None:
        refuse(f"{day.market} has no repurchases for {day.day}")
    if not day.second.is_final:
        refuse(f"{day.second} is not final yet; until its gate closes you can repurchase")
    takes = take_back(order, day, order.periods(day))
    if takes[0].lot.line.starts_at <= now:
        refuse(f"{takes[0].lot.line.span} has begun", "start")
    call = order.store(Call, span=span_of(takes), now=now, reason=reason)
    book(takes, call=call)
    _charge(call, day)
    notify(
        [call.area.tso],
        [Role.OPERATOR],
        subject=f"{order.bsp} cannot deliver {call}",
        body=f"Call for offers to replace it. {reason}".strip(),
        link=reverse("admin:obligations_call_change", args=[call.pk]),
        warning=True,
        now=now,
    )
    return call


def invited(call: Call) -> QuerySet[Company]:
    """Every BSP that is prequalified for the product, in any area, but the one that cannot deliver."""
    places = prequalified_mw(call.product.market, call.delivery_date)
    codes = {place.bsp for place in places if place.product == call.product.code}
    return Company.objects.filter(code__in=codes).exclude(pk=call.bsp_id)


@transaction.atomic
def call_for_offers(call: Call, *, until: datetime, by: User, now: datetime) -> None:
    day = _hold(call, by)
    if call.state != Call.State.REPORTED:
        refuse("offers have been called for already")
    last_start = day.periods_of(call)[-1].start
    if not now < until < last_start:
        refuse(f"offers must be due after now, and before {market_time(last_start)}", "minutes")
    call.state, call.called_at, call.offers_until = Call.State.OPEN, now, until
    call.save()
    notify(
        invited(call),
        BSP_ROLES,
        subject=f"Call for offers: {call.wanted}",
        body=f"{call.area.tso} needs up to {mw(max(needed_mw(call).values()))} MW. "
        f"Offer before {market_time(until)}.",
        link=call.get_absolute_url(),
        warning=True,
        now=now,
    )


@transaction.atomic
def make_offer(call: Call, order: Order, *, price: Decimal, now: datetime) -> DirectOffer:
    day = MarketDay.of(call)
    day.lock(shared=True)
    lock(order.bsp)
    if stored := order.stored(DirectOffer):
        return stored
    _check_open(call, now)
    product, area, _ = order.position
    if order.bsp == call.bsp or (product, order.day) != (call.product, call.delivery_date):
        refuse("this offer does not answer the call")
    if area.code not in day.last.areas:
        refuse(f"{area} is not an area of {day.market}", "area")
    if not 0 <= price <= day.last.settings.price_limit or price % CENT:
        refuse(f"a price has two decimals, from 0 to {money(day.last.settings.price_limit)}", "price")
    if order.mw is None:
        refuse("an offer needs a volume", "mw")
    periods, needed, room = order.periods(day), needed_mw(call), Room(day.last, [order.bsp])
    others = list(call.offers.filter(bsp=order.bsp, area=area, withdrawn_at=None))
    for period in periods:
        if period.start <= now:
            refuse(f"{period} has begun", "start")
        if order.mw > needed.get(period.index, 0):
            refuse(f"{mw(needed.get(period.index, Decimal(0)))} MW are needed in {period}", "mw")
        spare = room.spare_mw(Place(order.bsp.code, product.code, area.code), period.index)
        spare -= sum(other.mw for other in others if other.starts_at <= period.start < other.ends_at)
        if order.mw > spare:
            refuse(f"you have {mw(max(spare, Decimal(0)))} spare prequalified MW in {area}, {period}", "mw")
    span = periods[0].start, periods[-1].end
    return order.store(DirectOffer, span=span, now=now, call=call, mw=order.mw, price=price)


@transaction.atomic
def withdraw_offer(offer: DirectOffer, *, now: datetime) -> None:
    MarketDay.of(offer).lock(shared=True)
    _check_open(offer.call, now)
    DirectOffer.objects.filter(pk=offer.pk, withdrawn_at=None).update(withdrawn_at=now)


@transaction.atomic
def close_call(call: Call, *, buy: bool = True, by: User, now: datetime) -> None:
    """Accept the offers in merit order, or none of them. Either way the repurchase is charged."""
    day = _hold(call, by)
    if call.state == Call.State.CLOSED:
        refuse("the call is closed already")
    if buy and call.takes_offers(now) and not settings.TRAINING_MODE:
        refuse(f"BSPs may offer until {market_time(call.offers_until or now)}")
    offerers = {offer.bsp for offer in call.offers.filter(withdrawn_at=None).select_related("bsp")}
    lock(*offerers)
    purchases = [
        Obligation(
            kind=Obligation.Kind.DIRECT_PURCHASE,
            auction=day.last,
            call=call,
            offer=offer,
            bsp_id=offer.bsp_id,
            product_id=offer.product_id,
            area_id=offer.area_id,
            period=period.index,
            starts_at=period.start,
            ends_at=period.end,
            mw=offer.mw,
            bid_price=offer.price,
            price=offer.price,
            amount=cents(offer.mw * offer.price * day.last.settings.period_minutes / 60),
            as_bid=True,
        )
        for period, offer, obstacle in (merit_order(call, day, now=now) if buy else ())
        if not obstacle
    ]
    with audited(call.lines.all()):
        Obligation.objects.bulk_create(purchases)
    call.state, call.closed_by, call.closed_at = Call.State.CLOSED, by, now
    call.save()
    rises = _charge(call, day)
    with audited(call.lines.all()):
        call.lines.update(provisional=False)

    charged = -sum(line.amount for line in call.lines.filter(kind=Obligation.Kind.REPURCHASE))
    news = [(call.bsp, f"Your repurchase of {call} is charged {money(Decimal(charged))} EUR")]
    news += [
        (bsp, f"A direct purchase has raised your repurchase charges for {day.day} by {money(rise)} EUR")
        for bsp, rise in rises.items()
        if bsp != call.bsp
    ]
    for bsp in offerers:
        won = any(line.bsp_id == bsp.pk for line in purchases)
        news.append((bsp, f"{'You must deliver' if won else 'Not accepted'}: your offer of {call.wanted}"))
    for bsp, subject in news:
        notify([bsp], BSP_ROLES, subject=subject, link=reverse("obligations", args=[day.day]), now=now)


def _hold(call: Call, operator: User) -> MarketDay:
    if not operator.acts_for(call.area.tso_id):
        raise PermissionDenied
    day = MarketDay.of(call)
    day.lock(shared=False)
    call.refresh_from_db()
    return day


def _check_open(call: Call, now: datetime) -> None:
    call.refresh_from_db()
    if not call.takes_offers(now):
        refuse("the call is not open for offers")


def _charge(call: Call, day: MarketDay) -> dict[Company, Decimal]:
    """Every delivery-day repurchase of a period pays its highest price, whichever call has set it."""
    lines = day.lines().filter(product=call.product)
    return charge(lines.filter(kind=Obligation.Kind.REPURCHASE).exclude(call=None), prices_from=lines)
