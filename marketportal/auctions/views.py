"""A BSP's pages: its auctions, and its bids and awards in one of them."""

from datetime import date

from django.db.models import Count, Sum
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils import timezone

from clearing.money import cents
from marketportal.accounts.access import person, roles
from marketportal.accounts.models import BSP_ROLES, Company
from marketportal.auctions.allocations import allocation_result
from marketportal.bids.availability import excesses
from marketportal.iec.writing import CONTENT_TYPE
from marketportal.markets.models import Auction, Notice, Series
from marketportal.markets.pages import auction_or_404
from marketportal.obligations.models import Obligation
from marketportal.participants.models import Prequalification
from marketportal.web import download, page_of


@roles(*BSP_ROLES)
def auctions(request: HttpRequest) -> HttpResponse:
    """The markets in which the BSP is or was prequalified; all of them for a newcomer."""
    user, now = person(request), timezone.now()
    approved = user.company.prequalifications.exclude(status=Prequalification.Status.REJECTED)
    listed = Auction.objects.filter(gate_opens_at__lte=now)
    if markets := set(approved.values_list("product__market", flat=True)):
        listed = listed.filter(series__market__in=markets)
    waiting = listed.exclude(state=Auction.State.FINAL).order_by("gate_closes_at", "series")
    page = page_of(
        request, listed.filter(state=Auction.State.FINAL).order_by("-delivery_date", "series"), size=10
    )
    context = {
        "waiting": _with_own_figures(list(waiting), user.company),
        "results": _with_own_figures(list(page), user.company),
        "page": page,
        "prequalified": approved.filter(status=Prequalification.Status.APPROVED).exists(),
        "notifications": user.notifications.all()[:4],
        "notices": Notice.current(now).exclude(
            series__in=Series.objects.exclude(market__in=markets) if markets else []
        ),
    }
    return render(request, "auctions/list.html", context)


def _with_own_figures(listed: list[Auction], bsp: Company) -> list[dict[str, object]]:
    bids = dict(bsp.bids.live().filter(auction__in=listed).values_list("auction").annotate(Count("pk")))
    awards = bsp.obligations.filter(auction__in=listed, kind=Obligation.Kind.AWARD)
    pay = dict(awards.values_list("auction").annotate(Sum("amount")))
    now = timezone.now()
    return [
        {"auction": each, "status": each.status(now), "bids": bids.get(each.pk, 0), "pay": pay.get(each.pk)}
        for each in listed
    ]


@roles(*BSP_ROLES)
def auction(request: HttpRequest, series: str, day: date) -> HttpResponse:
    auction, bsp = auction_or_404(series, day), person(request).company
    status = auction.status(timezone.now())
    bids = auction.bids.filter(bsp=bsp, current=True).with_places().prefetch_related("unavailabilities")
    page = page_of(request, bids.order_by("product", "area", "period", "price", "pk"))
    awards = auction.obligations.filter(bsp=bsp, kind=Obligation.Kind.AWARD)
    by_bid: dict[str, list[Obligation]] = {bid.name: [] for bid in page}
    for award in awards.filter(bid_name__in=by_bid).order_by("period"):
        by_bid[award.bid_name].append(award)
    context = {
        "auction": auction,
        "status": status,
        "editable": status == "open" and person(request).may_bid,
        "page": page,
        "rows": [(bid, by_bid[bid.name]) for bid in page],
        "bid_count": bids.live().count(),
        "accepted_count": awards.values("bid_name").distinct().count(),
        "pay": cents(awards.aggregate(pay=Sum("amount", default=0))["pay"]),
        "excesses": excesses(auction, [bsp]).get(bsp, []) if status == "open" else [],
    }
    return render(request, "auctions/auction.html", context)


@roles(*BSP_ROLES)
def result_document(request: HttpRequest, series: str, day: date) -> HttpResponse:
    auction = auction_or_404(series, day)
    if not auction.is_final:
        raise Http404
    document = allocation_result(auction, person(request).company)
    return download(document, name=f"result-{series}-{day}.xml", content_type=CONTENT_TYPE)
