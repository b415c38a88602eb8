"""Handing an obligation to another BSP (Regulation (EU) 2017/2195, Article 34).

The receiver's spare MW would tell the sender what it holds. So they are checked when the receiver accepts
and when the TSO approves, and never for the sender.
"""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date, datetime
from decimal import Decimal

from django.core.exceptions import PermissionDenied
from django.db import transaction
from django.db.models import QuerySet
from django.dispatch import Signal
from django.urls import reverse

from marketportal.accounts.models import BSP_ROLES, Company, Role, User
from marketportal.audit.recording import audited
from marketportal.filters import mw
from marketportal.locking import lock
from marketportal.markets.clock import market_time
from marketportal.markets.inputs import Scope, demand_of, limits_of
from marketportal.markets.models import Auction
from marketportal.notifications.outbox import notify
from marketportal.obligations.days import MarketDay, Order, Position
from marketportal.obligations.holdings import Room
from marketportal.obligations.lots import line_from, span_of, take
from marketportal.obligations.models import Obligation, Transfer, TransferPart
from marketportal.obligations.models.requests import TRANSFER_NOTICE
from marketportal.participants.prequalification import Place, prequalified_mw
from tabular import refuse

State = Transfer.State

# Sent with `transfer` and `now`, for the layers above: the receiver's bids may no longer fit.
approved = Signal()


def receivers(bsp: Company, position: Position, day: date) -> QuerySet[Company]:
    """The other BSPs that are prequalified for this product and area."""
    places = prequalified_mw(position.product.market, day)
    where = position.product.code, position.area.code
    codes = {place.bsp for place in places if (place.product, place.area) == where}
    return Company.objects.filter(code__in=codes).exclude(pk=bsp.pk)


@transaction.atomic
def propose(order: Order, *, receiver: Company, disclose_price: bool = False, now: datetime) -> Transfer:
    """Set the MW aside, the lowest paid first, and ask the receiver."""
    lock(order.bsp)
    if stored := order.stored(Transfer):
        return stored
    day = order.market_day()
    if not day.last.settings.transfers_allowed:
        refuse(f"obligations in {day.market} cannot be transferred")
    if receiver not in receivers(order.bsp, order.position, order.day):
        refuse(f"the receiver must be another BSP that is prequalified for {order.position}", "receiver")
    takes = take(order, day, order.periods(day), first=lambda line: line.price)
    span = span_of(takes)
    if now >= (deadline := span[0] - TRANSFER_NOTICE):
        refuse(f"a transfer needs an hour's notice, which ran out on {market_time(deadline)}", "start")
    if not disclose_price and any(lot.line.as_bid for lot, _ in takes):
        refuse("these MW are paid as bid, so their payment shows your price: agree to that", "disclose_price")
    transfer = order.store(Transfer, span=span, now=now, receiver=receiver)
    TransferPart.objects.bulk_create(
        TransferPart(transfer=transfer, lot=lot.line, mw=volume, amount=lot.payment_for(volume))
        for lot, volume in takes
    )
    notify(
        [receiver],
        BSP_ROLES,
        subject=f"{order.bsp} asks you to take over {transfer}",
        body=f"It lapses unless you accept and the TSO approves before {market_time(deadline)}.",
        link=transfer.get_absolute_url(),
        now=now,
    )
    return transfer


@transaction.atomic
def accept(transfer: Transfer, *, by: User, now: datetime) -> None:
    _permit(by.may_bid and by.company_id == transfer.receiver_id)
    _hold(transfer, [State.PROPOSED])
    _receivers_lines(transfer, MarketDay.of(transfer), now)
    transfer.state, transfer.accepted_by, transfer.accepted_at = State.ACCEPTED, by, now
    transfer.save()
    _tell(transfer, [transfer.bsp], now)
    notify(
        [transfer.area.tso],
        [Role.OPERATOR],
        subject=f"A transfer of {transfer} waits for your approval",
        body=f"From {transfer.bsp} to {transfer.receiver}. It lapses on {market_time(transfer.deadline)}.",
        link=reverse("admin:obligations_transfer_change", args=[transfer.pk]),
        now=now,
    )


@transaction.atomic
def approve(transfer: Transfer, *, by: User, now: datetime) -> None:
    """Move the MW and their payment."""
    _permit(by.acts_for(transfer.area.tso_id))
    day = MarketDay.of(transfer)
    day.lock(shared=True)
    _hold(transfer, [State.ACCEPTED])
    for auction in day.auctions:
        if auction.state not in (Auction.State.OPEN, Auction.State.FINAL):
            refuse(f"{auction} is being cleared, and may take the receiver's spare MW: wait for its result")
    incoming = _receivers_lines(transfer, day, now)
    outgoing = [
        line_from(
            part.lot,
            kind=Obligation.Kind.TRANSFER_OUT,
            transfer=transfer,
            lot_id=part.lot_id,
            mw=-part.mw,
            amount=-part.amount,
            as_bid=part.lot.as_bid,
            sek_per_eur=part.lot.sek_per_eur,
        )
        for part in transfer.parts.select_related("lot").order_by("pk")
    ]
    with audited(Obligation.objects.filter(transfer=transfer)):
        Obligation.objects.bulk_create([*outgoing, *incoming])
    _end(transfer, State.APPROVED, by, now)
    approved.send(Transfer, transfer=transfer, now=now)


@transaction.atomic
def decline(transfer: Transfer, *, by: User, now: datetime) -> None:
    _permit(by.may_bid and by.company_id == transfer.receiver_id)
    _hold(transfer, Transfer.PENDING)
    _end(transfer, State.DECLINED, by, now)


@transaction.atomic
def cancel(transfer: Transfer, *, by: User, now: datetime) -> None:
    _permit(by.may_bid and by.company_id == transfer.bsp_id)
    _hold(transfer, Transfer.PENDING)
    _end(transfer, State.CANCELLED, by, now)


@transaction.atomic
def reject(transfer: Transfer, *, reason: str, by: User, now: datetime) -> None:
    _permit(by.acts_for(transfer.area.tso_id))
    _hold(transfer, Transfer.PENDING)
    if not reason.strip():
        refuse("tell the two BSPs why", "reason")
    transfer.reason = reason.strip()
    _end(transfer, State.REJECTED, by, now)


def lapse_overdue(*, now: datetime) -> None:
    for transfer in Transfer.objects.filter(state__in=Transfer.PENDING, starts_at__lte=now + TRANSFER_NOTICE):
        with transaction.atomic():
            lock(transfer.bsp, transfer.receiver)
            transfer.refresh_from_db()
            if transfer.is_pending:
                _end(transfer, State.LAPSED, None, now)


def _permit(allowed: bool) -> None:
    if not allowed:
        raise PermissionDenied


def _hold(transfer: Transfer, states: Sequence[State]) -> None:
    lock(transfer.bsp, transfer.receiver)
    transfer.refresh_from_db()
    if transfer.state not in states:
        refuse(f"the transfer's state is “{transfer.get_state_display()}”")


def _receivers_lines(transfer: Transfer, day: MarketDay, now: datetime) -> list[Obligation]:
    """What the receiver would get, if there is time and it has the room.

    MW with the same price become one line, which hides how the sender had bid them.
    """
    if now >= transfer.deadline:
        refuse(f"the transfer lapsed on {market_time(transfer.deadline)}, an hour before its first period")
    bound = _periods_with_a_minimum(transfer, day)
    lines: dict[tuple[int, int, Decimal], Obligation] = {}
    needed: dict[int, Decimal] = defaultdict(Decimal)
    for part in transfer.parts.select_related("lot").order_by("pk"):
        lot = part.lot
        blank = line_from(
            lot,
            kind=Obligation.Kind.TRANSFER_IN,
            transfer=transfer,
            bsp_id=transfer.receiver_id,
            sub_area_id=lot.sub_area_id if lot.period in bound else None,
            bid_name="",
            bid_price=lot.price,
            as_bid=lot.as_bid,
            mw=0,
            amount=0,
        )
        line = lines.setdefault((lot.period, lot.auction_id, lot.price), blank)
        line.mw += part.mw
        line.amount += part.amount
        needed[lot.period] += part.mw
    room = Room(day.last, [transfer.receiver])
    for period, volume in needed.items():
        sub_area = transfer.sub_area if period in bound else None
        codes = transfer.receiver.code, transfer.product.code, transfer.area.code
        place = Place(*codes, sub_area.code if sub_area else "")
        spare = min(room.spare_mw(each, period) for each in place.enclosing())
        if spare < volume:
            refuse(
                f"{transfer.receiver} has {mw(spare)} MW of spare prequalified {transfer.product} in "
                f"{sub_area or transfer.area}, {day.last.periods[period]}, and needs {mw(volume)}"
            )
    return list(lines.values())


def _periods_with_a_minimum(transfer: Transfer, day: MarketDay) -> set[int]:
    """In these, the MW must stay in their sub-area."""
    if transfer.sub_area is None:
        return set()
    scope = Scope(transfer.product.code, (transfer.area.code,), transfer.sub_area.code)
    limits = limits_of(day.last, demand_of(day.last)).get(scope, [])
    return {period for period, bounds in enumerate(limits) if bounds.min_mw}


def _end(transfer: Transfer, state: State, by: User | None, now: datetime) -> None:
    transfer.state, transfer.ended_by, transfer.ended_at = state, by, now
    transfer.save()
    _tell(transfer, [transfer.bsp, transfer.receiver], now)


def _tell(transfer: Transfer, bsps: list[Company], now: datetime) -> None:
    failed = transfer.state not in (State.ACCEPTED, State.APPROVED)
    notify(
        bsps,
        BSP_ROLES,
        subject=f"{transfer.get_state_display()}: the transfer of {transfer}",
        body=f"The obligation stays with {transfer.bsp}. {transfer.reason}".strip() if failed else "",
        link=transfer.get_absolute_url(),
        warning=failed,
        now=now,
    )
