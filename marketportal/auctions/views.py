"""A BSP's pages: its auctions, and its bids and awards in one of them."""

from datetime import date

from django.db.models import Exists, OuterRef, Q, Sum
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils import timezone

from clearing.money import cents
from marketportal.accounts.access import person, roles
from marketportal.accounts.models import BSP_ROLES
from marketportal.auctions.models import BidReason
from marketportal.auctions.overview import auctions_of, gates_of, results_of
from marketportal.auctions.own_results import result_charts, result_workbook
from marketportal.auctions.result_document import allocation_result
from marketportal.auctions.stretches import award_lines, reason_lines
from marketportal.bids.availability import excesses
from marketportal.bids.copying import earlier_days
from marketportal.bids.stored import latest_mark
from marketportal.bids.uploads import waiting_uploads
from marketportal.iec.writing import CONTENT_TYPE
from marketportal.markets.models import Auction, Notice
from marketportal.markets.pages import auction_or_404
from marketportal.obligations.models import Obligation
from marketportal.participants.models import Prequalification
from marketportal.web import download, page_of


@roles(*BSP_ROLES)
def auctions(request: HttpRequest) -> HttpResponse:
    user, now = person(request), timezone.now()
    listed = auctions_of(user.company, now)
    finals = listed.filter(state=Auction.State.FINAL).filter(
        Exists(user.company.bids.live().filter(auction=OuterRef("pk")))
    )
    page = page_of(request, finals.order_by("-final_at", "-pk"), size=8)
    context = {
        **gates_of(listed, user.company, now)._asdict(),
        "results": results_of(list(page), user.company),
        "page": page,
        "prequalified": user.company.prequalifications.filter(
            status=Prequalification.Status.APPROVED
        ).exists(),
        "uploads": waiting_uploads(user, now=now),
        "notices": Notice.current(now).filter(Q(series=None) | Q(series__in=listed.values("series"))),
        "notifications": user.notifications.all()[:4],
    }
    return render(request, "auctions/list.html", context)


@roles(*BSP_ROLES)
def auction(request: HttpRequest, series: str, day: date) -> HttpResponse:
    auction, bsp = auction_or_404(series, day), person(request).company
    status, seen = auction.status(timezone.now()), latest_mark(bsp)
    bids = auction.bids.filter(bsp=bsp, current=True).with_places().prefetch_related("unavailabilities")
    skipped = bids.filter(Exists(BidReason.objects.filter(bid=OuterRef("pk"), skipped=True)))
    only_skipped = auction.is_final and request.GET.get("show") == "skipped"
    listed = (skipped if only_skipped else bids).prefetch_related("reasons")
    page = page_of(request, listed.order_by("product", "area", "period", "price", "pk"))
    awards = auction.obligations.filter(bsp=bsp, kind=Obligation.Kind.AWARD)
    by_bid: dict[str, list[Obligation]] = {bid.name: [] for bid in page}
    for award in awards.filter(bid_name__in=by_bid).order_by("period"):
        by_bid[award.bid_name].append(award)
    context = {
        "auction": auction,
        "status": status,
        "seen": seen,
        "earlier": earlier_days(auction, bsp).first() if status == "open" else None,
        "charts": result_charts(auction, bsp) if auction.is_final else [],
        "notices": auction.notices.all(),
        "editable": status == "open" and person(request).may_bid,
        "page": page,
        "rows": [
            (bid, award_lines(auction, by_bid[bid.name]), reason_lines(auction, bid.reasons.all()))
            for bid in page
        ],
        "skipped_count": skipped.count() if auction.is_final else 0,
        "only_skipped": only_skipped,
        "bid_count": bids.live().count(),
        "accepted_count": awards.values("bid_name").distinct().count(),
        "pay": cents(awards.aggregate(pay=Sum("amount", default=0))["pay"]),
        "excesses": excesses(auction, [bsp]).get(bsp, []) if status == "open" else [],
    }
    return render(request, "auctions/auction.html", context)


@roles(*BSP_ROLES)
def result_sheet(request: HttpRequest, series: str, day: date) -> HttpResponse:
    auction = _final_or_404(series, day)
    return download(result_workbook(auction, person(request).company), name=f"result-{series}-{day}.xlsx")


def _final_or_404(series: str, day: date) -> Auction:
    auction = auction_or_404(series, day)
    if not auction.is_final:
        raise Http404
    return auction


@roles(*BSP_ROLES)
def result_document(request: HttpRequest, series: str, day: date) -> HttpResponse:
    document = allocation_result(_final_or_404(series, day), person(request).company)
    return download(document, name=f"result-{series}-{day}.xml", content_type=CONTENT_TYPE)
