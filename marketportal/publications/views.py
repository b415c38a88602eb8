"""What anybody may see, without a login. Nothing about a result shows before it is final."""

from datetime import date

from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.utils import timezone

from marketportal.auctions.models import Run
from marketportal.auctions.results import shortages
from marketportal.markets.inputs import demand_of, limits_of
from marketportal.markets.models import Auction, DemandRevision, Notice, Series
from marketportal.markets.pages import auction_or_404
from marketportal.publications.borders import border_tables
from marketportal.publications.tables import demand_table, limit_rows, result_tables
from marketportal.web import page_of


def markets(request: HttpRequest) -> HttpResponse:
    now = timezone.now()
    cards = [
        {
            "series": series,
            "next": Auction.objects.taking_bids(now).filter(series=series).order_by("gate_closes_at").first(),
            "latest": series.auctions.filter(state=Auction.State.FINAL).order_by("delivery_date").last(),
        }
        for series in Series.objects.prefetch_related("market__products")
    ]
    return render(request, "publications/markets.html", {"cards": cards, "notices": Notice.current(now)})


def calendar(request: HttpRequest, series: str) -> HttpResponse:
    chosen, now = get_object_or_404(Series, code=series), timezone.now()
    page = page_of(request, chosen.auctions.order_by("-delivery_date"), size=50)
    context = {"series": chosen, "page": page, "rows": [(auction, auction.status(now)) for auction in page]}
    return render(request, "publications/calendar.html", context)


def result(request: HttpRequest, series: str, day: date) -> HttpResponse:
    auction = auction_or_404(series, day)
    product = auction.products.get(request.GET.get("product", "")) or next(iter(auction.products.values()))
    demand, others = demand_of(auction), auction.series.auctions
    context = {
        "auction": auction,
        "status": auction.status(timezone.now()),
        "product": product,
        "borders": border_tables(auction, product),
        "notices": auction.notices.all(),
        "previous": others.filter(delivery_date__lt=day).order_by("delivery_date").last(),
        "next": others.filter(delivery_date__gt=day).order_by("delivery_date").first(),
    }
    if auction.is_final or auction.inputs_public_at <= timezone.now():
        context["tables"] = [demand_table(auction, product, demand)]
        context["limits"] = list(limit_rows(auction, product, limits_of(auction, demand)))
        context["revisions"] = DemandRevision.objects.filter(
            product=product, delivery_date=day
        ).select_related("area")
    if auction.is_final:
        run = Run.final_of(auction)
        outcome = run.result()
        context["tables"] = list(result_tables(auction, product, outcome))
        context["remarks"] = [*shortages(auction, outcome), *run.remarks]
    return render(request, "publications/result.html", context)
