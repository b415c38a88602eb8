"""A BSP's obligations, and what its traders do about them."""

from datetime import date, datetime, timedelta
from uuid import UUID

from django.contrib import messages
from django.db.models import Q
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import NoReverseMatch, reverse
from django.utils import timezone
from django.views.decorators.http import require_POST

from marketportal.accounts.access import person, roles
from marketportal.accounts.models import BSP_ROLES, Company, Role
from marketportal.markets.clock import market_date
from marketportal.obligations import calls, transfers
from marketportal.obligations.forms import HeldForm, OfferForm, ReportForm, RepurchaseForm, TransferForm
from marketportal.obligations.merit_order import needed_rows
from marketportal.obligations.models import Call, DirectOffer, Obligation, Repurchase, Transfer
from marketportal.obligations.overview import held_on, transfer_rows
from marketportal.obligations.sheet import workbook
from marketportal.web import download, reporting_faults, time_of_receipt
from tabular import InputError

FORMS: dict[str, type[HeldForm]] = {
    "repurchase": RepurchaseForm,
    "transfer": TransferForm,
    "report": ReportForm,
}
ANSWERS = {"accept": transfers.accept, "decline": transfers.decline, "cancel": transfers.cancel}


@roles(*BSP_ROLES)
def choose_day(request: HttpRequest) -> HttpResponse:
    """The day that was picked, or else today."""
    try:
        return redirect(reverse("obligations", args=[date.fromisoformat(request.GET.get("day", ""))]))
    except (ValueError, NoReverseMatch):
        return redirect("obligations", market_date(timezone.now()))


@roles(*BSP_ROLES)
def obligations(request: HttpRequest, day: date) -> HttpResponse:
    user, now = person(request), timezone.now()
    bsp, positions = user.company, held_on(user.company, day)
    shown = next((held for held in positions if held.key == request.GET.get("show")), None)
    shown = shown or next(iter(positions), None)
    places = ("product", "area")
    own_transfers = Transfer.objects.filter(Q(bsp=bsp) | Q(receiver=bsp)).select_related(
        "bsp", "receiver", *places
    )
    context = {
        "day": day,
        "previous": day - timedelta(1) if day > date(2000, 1, 1) else None,
        "next": day + timedelta(1) if day < date(2999, 12, 31) else None,
        "positions": positions,
        "shown": shown,
        "kinds": Obligation.Kind.labels,
        "actions": {
            action: form.title
            for action, form in FORMS.items()
            if shown and user.may_bid and shown.open_rows(action, now)
        },
        "asked": own_transfers.filter(receiver=bsp, state=Transfer.State.PROPOSED),
        "open_calls": _open_calls(bsp, now),
        "transfers": own_transfers.filter(delivery_date=day),
        "repurchases": Repurchase.objects.filter(bsp=bsp, delivery_date=day).select_related(*places),
        "calls": Call.objects.filter(Q(bsp=bsp) | Q(offers__bsp=bsp), delivery_date=day)
        .distinct()
        .select_related(*places),
    }
    return render(request, "obligations/day.html", context)


def _open_calls(bsp: Company, now: datetime) -> list[Call]:
    taking_offers = Call.objects.filter(state=Call.State.OPEN, offers_until__gt=now)
    return [call for call in taking_offers.select_related("product__market") if bsp in calls.invited(call)]


@roles(*BSP_ROLES)
def sheet(request: HttpRequest, day: date) -> HttpResponse:
    return download(workbook(held_on(person(request).company, day)), name=f"obligations-{day}.xlsx")


@roles(Role.TRADER)
def order(request: HttpRequest, day: date, key: str, action: str) -> HttpResponse:
    trader, now = person(request), time_of_receipt(request)
    held = next((held for held in held_on(trader.company, day) if held.key == key), None)
    if held is None or action not in FORMS:
        raise Http404
    rows, back = held.open_rows(action, now), f"{reverse('obligations', args=[day])}?show={key}"
    data = request.POST if request.method == "POST" else None
    form = FORMS[action](data, trader=trader, held=held, first=rows[0].period if rows else None)
    if form.is_valid():
        try:
            messages.success(request, form.send(now))
            return redirect(back)
        except InputError as error:
            form.add_faults(error.faults)
    return render(request, "obligations/order.html", {"form": form, "held": held, "rows": rows, "back": back})


def _own_transfer(request: HttpRequest, reference: UUID) -> Transfer:
    bsp = person(request).company
    return get_object_or_404(Transfer, Q(bsp=bsp) | Q(receiver=bsp), reference=reference)


@roles(*BSP_ROLES)
def transfer(request: HttpRequest, reference: UUID) -> HttpResponse:
    transfer = _own_transfer(request, reference)
    rows = transfer_rows(transfer)
    context = {"transfer": transfer, "rows": rows, "total": sum(amount for *_, amount in rows)}
    return render(request, "obligations/transfer.html", context)


@roles(Role.TRADER)
@require_POST
def answer(request: HttpRequest, reference: UUID, verb: str) -> HttpResponse:
    transfer = _own_transfer(request, reference)
    if verb not in ANSWERS:
        raise Http404
    with reporting_faults(request):
        ANSWERS[verb](transfer, by=person(request), now=timezone.now())
    return redirect(transfer)


@roles(*BSP_ROLES)
def call(request: HttpRequest, reference: UUID) -> HttpResponse:
    """The BSP that cannot deliver sees no offers. The others see their own, and not who it is."""
    user, now = person(request), timezone.now()
    call = get_object_or_404(Call, reference=reference)
    own, offers = call.bsp_id == user.company_id, call.offers.filter(bsp=user.company)
    invited = call.called_at is not None and user.company in calls.invited(call)
    if not (own or invited or offers.exists()):
        raise Http404
    form = None
    if invited and user.may_bid and (call.takes_offers(now) or request.method == "POST"):
        form = OfferForm(request.POST if request.method == "POST" else None, trader=user, call=call, now=now)
        if form.is_valid():
            try:
                form.send(now)
                messages.success(request, "Your offer is stored.")
                return redirect(call)
            except InputError as error:
                form.add_faults(error.faults)
    context = {
        "call": call,
        "own": own,
        "open": call.takes_offers(now),
        "needed": needed_rows(call),
        "form": form,
        "offers": offers.select_related("area").prefetch_related("purchases"),
        "lines": call.lines.filter(bsp=user.company).select_related("bsp", "area").order_by("period", "pk"),
    }
    return render(request, "obligations/call.html", context)


@roles(Role.TRADER)
@require_POST
def withdraw_offer(request: HttpRequest, reference: UUID) -> HttpResponse:
    offer = get_object_or_404(DirectOffer, bsp=person(request).company, reference=reference)
    with reporting_faults(request):
        calls.withdraw_offer(offer, now=timezone.now())
    return redirect(offer.call)
