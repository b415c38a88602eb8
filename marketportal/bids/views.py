"""Entering, changing and withdrawing one bid, the downloads, and the receipts."""

from dataclasses import replace
from datetime import date, datetime
from decimal import Decimal
from uuid import UUID

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.html import format_html
from django.views.decorators.http import require_POST

from marketportal.accounts.access import person, roles
from marketportal.accounts.models import BSP_ROLES, Role
from marketportal.bids.entry import BidEntry
from marketportal.bids.forms import BidForm, other_halves, seen_in
from marketportal.bids.models import Bid, Submission, entry_of
from marketportal.bids.plan import preview_bids
from marketportal.bids.sheet import write_bid_sheet
from marketportal.bids.stored import latest_mark, live_terms
from marketportal.bids.submission import OvertakenError, submit_bids
from marketportal.bids.unusual import unusual_prices
from marketportal.markets.models import Auction
from marketportal.markets.pages import auction_or_404
from marketportal.web import download, page_of, time_of_receipt
from tabular import InputError


@roles(Role.TRADER)
def new_bid(request: HttpRequest, series: str, day: date) -> HttpResponse:
    return _bid_form(request, auction_or_404(series, day), None, _seen(request))


@roles(Role.TRADER)
def change_bid(request: HttpRequest, pk: int) -> HttpResponse:
    seen, bid = _seen(request), _current_version(request, pk)
    return _bid_form(request, bid.auction, bid, seen)


def _seen(request: HttpRequest) -> int:
    return seen_in(request.POST) if request.method == "POST" else latest_mark(person(request).company)


def _bid_form(request: HttpRequest, auction: Auction, bid: Bid | None, seen: int) -> HttpResponse:
    data = request.POST if request.method == "POST" else None
    received_at = time_of_receipt(request)
    form = BidForm(data, auction=auction, bsp=person(request).company, bid=bid)
    context = {
        "form": form,
        "auction": auction,
        "bid": bid,
        "open": auction.takes_bids(received_at),
        "seen": seen,
    }
    if form.is_valid():
        entries = form.entries()
        context["warnings"] = warnings = _warnings(request, entries, received_at)
        try:
            if set(warnings) <= set(request.POST.getlist("warned")):
                _submit_form(request, entries, received_at)
                return redirect(auction.url("new_bid" if "another" in request.POST else "auction"))
        except OvertakenError as error:
            context |= {"overtaken": error.faults, "seen": error.mark}
        except InputError as error:
            form.add_faults(error.faults)
    return render(request, "bids/form.html", context)


def _warnings(request: HttpRequest, entries: list[BidEntry], now: datetime) -> list[str]:
    """None while there are faults, which come first."""
    bsp = person(request).company
    plan = preview_bids(entries, bsp=bsp, at=now)
    return [] if plan.faults else list(unusual_prices(plan.parts[0], bsp, now).values())


@roles(Role.TRADER)
@require_POST
def withdraw_bid(request: HttpRequest, pk: int) -> HttpResponse:
    received_at = time_of_receipt(request)
    bid = _current_version(request, pk)
    entries = [replace(each.as_entry(), mw=Decimal(0)) for each in (bid, *other_halves(bid))]
    try:
        _submit_form(request, entries, received_at)
    except InputError as error:
        messages.error(request, f"“{bid}” is not withdrawn: {error.faults[0].cause}.")
    return redirect(bid.auction.url("auction"))


def _submit_form(request: HttpRequest, entries: list[BidEntry], received_at: datetime) -> None:
    user = person(request)
    receipt = submit_bids(
        entries,
        bsp=user.company,
        sender=user,
        received_at=received_at,
        source="Web form",
        seen=seen_in(request.POST),
    )
    link = receipt.get_absolute_url()
    messages.success(
        request, format_html('Received: {}. <a href="{}">Your receipt</a>', receipt.summary, link)
    )


def _current_version(request: HttpRequest, pk: int) -> Bid:
    bid = get_object_or_404(person(request).company.bids, pk=pk)
    return bid.auction.bids.get(bsp=bid.bsp, name=bid.name, current=True)


@roles(*BSP_ROLES)
def history(request: HttpRequest, pk: int) -> HttpResponse:
    bid = _current_version(request, pk)
    versions = bid.auction.bids.filter(bsp=bid.bsp, name=bid.name).with_places().order_by("-version")
    page = page_of(request, versions.select_related("submission__sender"))
    return render(request, "bids/history.html", {"bid": bid, "auction": bid.auction, "page": page})


@roles(*BSP_ROLES)
def template(request: HttpRequest) -> HttpResponse:
    return download(write_bid_sheet([]), name="bid-sheet.xlsx")


@roles(*BSP_ROLES)
def current_sheet(request: HttpRequest, series: str, day: date) -> HttpResponse:
    auction = auction_or_404(series, day)
    bids = live_terms(auction, person(request).company)
    sheet = write_bid_sheet(entry_of(auction, name, bid) for name, bid in bids.items())
    return download(sheet, name=f"bids-{series}-{day}.xlsx")


@roles(*BSP_ROLES)
def receipts(request: HttpRequest) -> HttpResponse:
    page = page_of(request, person(request).company.submissions.select_related("sender"))
    return render(request, "bids/receipts.html", {"page": page})


@roles(*BSP_ROLES)
def receipt(request: HttpRequest, receipt: UUID) -> HttpResponse:
    submission = get_object_or_404(Submission, bsp=person(request).company, receipt=receipt)
    bids = submission.bids.with_places().prefetch_related("auction__series__market").order_by("pk")
    context = {
        "submission": submission,
        "page": page_of(request, bids),
        "auctions": Auction.objects.filter(pk__in=submission.bids.values("auction")),
    }
    return render(request, "bids/receipt.html", context)
