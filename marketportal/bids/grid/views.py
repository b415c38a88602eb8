"""The grid's page, and the requests that its script sends."""

from datetime import date
from typing import Annotated, Any, TypeVar

import msgspec
from django.contrib import messages
from django.core.exceptions import BadRequest
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import redirect, render
from django.utils import timezone
from django.views.decorators.http import require_POST

from marketportal.accounts.access import person, roles
from marketportal.accounts.models import Company, Role
from marketportal.bids.copying import copied_bids, copying_note, earlier_days
from marketportal.bids.grid.pasting import HEADINGS, pasted_rows
from marketportal.bids.grid.reading import Reading, read_grid
from marketportal.bids.grid.rows import MAX_ROWS, TOO_MANY_ROWS, TextRow, columns_of, text_rows
from marketportal.bids.plan import why_not_open
from marketportal.bids.stored import latest_mark, live_terms
from marketportal.bids.submission import OvertakenError, submit_bids
from marketportal.filters import mw
from marketportal.markets.models import Auction
from marketportal.markets.pages import auction_or_404
from marketportal.participants.prequalification import Place, prequalified_mw
from marketportal.web import time_of_receipt
from tabular import Fault, InputError

T = TypeVar("T")
_Mark = Annotated[int, msgspec.Meta(ge=0, le=2**62)]
_DAYS_OFFERED = 7


class _Grid(msgspec.Struct):
    rows: list[TextRow]
    seen: _Mark  # when the page was opened
    submit: bool = False
    warned: list[str] = []  # the warnings that the trader has been shown
    overrule: _Mark = 0  # colleagues' changes up to this mark have been shown


@roles(Role.TRADER)
def grid(request: HttpRequest, series: str, day: date) -> HttpResponse:
    auction, bsp, now = auction_or_404(series, day), person(request).company, timezone.now()
    seen = latest_mark(bsp)
    bids, days = live_terms(auction, bsp, seen=seen), list(earlier_days(auction, bsp)[:_DAYS_OFFERED])
    if not auction.takes_bids(now):
        messages.warning(request, f"No bids are taken: {why_not_open(auction, now)}.")
        return redirect(auction.url("auction"))
    if len(bids) > MAX_ROWS:
        messages.warning(request, f"The grid holds {MAX_ROWS:,} bids. Download yours as a sheet instead.")
        return redirect(auction.url("auction"))
    places = prequalified_mw(auction.market, day, [bsp])
    setup = {
        "seen": seen,
        "columns": columns_of(auction),
        "rows": text_rows(auction, bids),
        "periods": [[str(period.start_clock), str(period.end_clock)] for period in auction.periods],
        "headings": HEADINGS,
        "maxRows": MAX_ROWS,
    }
    context = {
        "auction": auction,
        "setup": setup,
        "days": days,
        "places": [
            (area, product, mw(places[place]))
            for area in auction.areas
            for product in auction.products.values()
            if (place := Place(bsp.code, product.code, area)) in places
        ],
    }
    return render(request, "bids/grid.html", context)


@roles(Role.TRADER)
@require_POST
def check(request: HttpRequest, series: str, day: date) -> HttpResponse:
    """Check the rows, and submit them if that is asked for and the trader has seen every warning."""
    sent, user = _decoded(request, _Grid), person(request)
    now, auction, bsp = time_of_receipt(request), auction_or_404(series, day), user.company
    if not auction.takes_bids(now):
        return JsonResponse({"refusal": why_not_open(auction, now)})
    if len(sent.rows) > MAX_ROWS:
        return JsonResponse({"refusal": TOO_MANY_ROWS})
    reading = read_grid(sent.rows, auction=auction, bsp=bsp, seen=sent.seen, now=now)
    answer = _described(reading) | {"colleagues": _colleagues(auction, bsp, sent.seen)}
    unseen = {warning.cause for warning in reading.warnings} - set(sent.warned)
    if sent.submit and reading.entries and not reading.faults and not unseen:
        try:
            receipt = submit_bids(
                reading.entries,
                bsp=bsp,
                sender=user,
                received_at=now,
                source="Grid",
                seen=max(sent.seen, sent.overrule),
            )
            answer["receipt"] = receipt.get_absolute_url()
        except OvertakenError as error:
            answer |= {"overtaken": _listed(error.faults), "mark": error.mark}
        except InputError as error:
            answer["faults"] = _listed(error.faults)
    return JsonResponse(answer)


@roles(Role.TRADER)
@require_POST
def paste(request: HttpRequest, series: str, day: date) -> HttpResponse:
    try:
        rows, others = pasted_rows(_decoded(request, str), auction_or_404(series, day))
    except InputError as error:
        return JsonResponse({"refusal": str(error.faults[0])})
    note = f"Rows for other auctions were left out: {others}." if others else ""
    return JsonResponse({"rows": rows, "note": f"Rows pasted: {len(rows)}. {note}"})


@roles(Role.TRADER)
@require_POST
def copy(request: HttpRequest, series: str, day: date) -> HttpResponse:
    target, source = auction_or_404(series, day), auction_or_404(series, _decoded(request, date))
    try:
        rows = text_rows(target, copied_bids(source, target, person(request).company))
    except InputError as error:
        return JsonResponse({"refusal": str(error)})
    note = f"Bids copied from {source.delivery_date}: {len(rows)}. {copying_note(source, target)}"
    return JsonResponse({"rows": rows, "note": note})


def _decoded(request: HttpRequest, shape: type[T]) -> T:
    try:
        return msgspec.json.decode(request.body, type=shape)
    except (msgspec.DecodeError, UnicodeError) as error:
        raise BadRequest(str(error)) from None


def _described(reading: Reading) -> dict[str, Any]:
    return {
        "faults": _listed(reading.faults),
        "warnings": _listed(reading.warnings),
        "left": reading.left_mw,
        "names": {entry.row: entry.bid_id for entry in reading.entries if entry.row},
        "counts": reading.part.counts,
        "kinds": {change.entry.row: change.kind for change in reading.part.changes if change.entry.row},
    }


def _listed(faults: list[Fault]) -> list[dict[str, object]]:
    return [{"row": fault.row, "column": fault.column, "cause": fault.cause} for fault in faults]


def _colleagues(auction: Auction, bsp: Company, seen: int) -> list[str]:
    """Who has changed this auction's bids since the page was opened."""
    newer = auction.bids.filter(bsp=bsp, submission__gt=seen)
    senders = newer.values_list("submission__sender__email", "submission__source").distinct()
    return sorted({email or source for email, source in senders})
