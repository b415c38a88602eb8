"""Entering, changing, withdrawing and uploading bids, and the receipts."""

from dataclasses import replace
from datetime import date, datetime
from decimal import Decimal
from uuid import UUID

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone
from django.utils.html import format_html
from django.views.decorators.http import require_POST

from marketportal.accounts.access import person, roles
from marketportal.accounts.models import BSP_ROLES, Role
from marketportal.bids.entry import BidEntry
from marketportal.bids.forms import BidForm, other_halves
from marketportal.bids.models import Bid, Submission
from marketportal.bids.sheet import read_bid_sheet, write_bid_sheet
from marketportal.bids.submission import submit_bids
from marketportal.bids.xml.intake import submit_upload
from marketportal.markets.models import Auction
from marketportal.markets.pages import auction_or_404
from marketportal.web import download, page_of
from tabular import InputError
from tabular.documents import is_xml


@roles(Role.TRADER)
def new_bid(request: HttpRequest, series: str, day: date) -> HttpResponse:
    return _bid_form(request, auction_or_404(series, day), None)


@roles(Role.TRADER)
def change_bid(request: HttpRequest, pk: int) -> HttpResponse:
    bid = _current_version(request, pk)
    return _bid_form(request, bid.auction, bid)


def _bid_form(request: HttpRequest, auction: Auction, bid: Bid | None) -> HttpResponse:
    data = request.POST if request.method == "POST" else None
    received_at = timezone.now()
    form = BidForm(data, auction=auction, bsp=person(request).company, bid=bid)
    if form.is_valid():
        try:
            _submit_form(request, form.entries(), received_at)
        except InputError as error:
            form.add_faults(error.faults)
        else:
            return redirect(auction.url("new_bid" if "another" in request.POST else "auction"))
    context = {"form": form, "auction": auction, "bid": bid, "open": auction.takes_bids(received_at)}
    return render(request, "bids/form.html", context)


@roles(Role.TRADER)
@require_POST
def withdraw_bid(request: HttpRequest, pk: int) -> HttpResponse:
    received_at = timezone.now()
    bid = _current_version(request, pk)
    entries = [replace(each.as_entry(), mw=Decimal(0)) for each in (bid, *other_halves(bid))]
    try:
        _submit_form(request, entries, received_at)
    except InputError as error:
        messages.error(request, f"“{bid}” is not withdrawn: {error.faults[0].cause}.")
    return redirect(bid.auction.url("auction"))


def _submit_form(request: HttpRequest, entries: list[BidEntry], received_at: datetime) -> None:
    user = person(request)
    receipt = submit_bids(entries, bsp=user.company, sender=user, received_at=received_at, source="Web form")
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


@roles(Role.TRADER)
def upload(request: HttpRequest) -> HttpResponse:
    if request.method != "POST":
        return render(request, "bids/upload.html")
    user, file = person(request), request.FILES.get("sheet")
    received_at = timezone.now()  # the whole file is here, and the time to read it is not the BSP's
    try:
        if file is None:
            raise InputError("choose a file to upload")
        if is_xml(data := file.read()):
            return redirect(submit_upload(data, sender=user, received_at=received_at, source=file.name or ""))
        entries, faults = read_bid_sheet(data)
        receipt = submit_bids(
            entries,
            bsp=user.company,
            sender=user,
            received_at=received_at,
            source=file.name or "",
            faults=faults,
        )
    except InputError as error:
        return render(request, "bids/upload.html", {"faults": error.faults, "file": file}, status=400)
    return redirect(receipt)


@roles(*BSP_ROLES)
def template(request: HttpRequest) -> HttpResponse:
    return download(write_bid_sheet([]), name="bid-sheet.xlsx")


@roles(*BSP_ROLES)
def current_sheet(request: HttpRequest, series: str, day: date) -> HttpResponse:
    bids = auction_or_404(series, day).bids.live().filter(bsp=person(request).company).with_places()
    sheet = write_bid_sheet(bid.as_entry() for bid in bids.order_by("period", "name"))
    return download(sheet, name=f"bids-{series}-{day}.xlsx")


@roles(*BSP_ROLES)
def receipts(request: HttpRequest) -> HttpResponse:
    page = page_of(request, person(request).company.submissions.select_related("sender"))
    return render(request, "bids/receipts.html", {"page": page})


@roles(*BSP_ROLES)
def receipt(request: HttpRequest, receipt: UUID) -> HttpResponse:
    submission = get_object_or_404(Submission, bsp=person(request).company, receipt=receipt)
    bids = submission.bids.with_places().prefetch_related("auction__series__market").order_by("pk")
    return render(request, "bids/receipt.html", {"submission": submission, "page": page_of(request, bids)})
