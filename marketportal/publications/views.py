"""What anybody may see, without a login. A table's files lie beside its page, named for its key."""

from datetime import date, timedelta

from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBadRequest
from django.shortcuts import get_object_or_404, render
from django.utils import timezone
from django.views.decorators.http import require_safe

from marketportal.markets.models import Notice, Series
from marketportal.markets.pages import auction_or_404
from marketportal.publications import algorithms
from marketportal.publications.day import PublicDay
from marketportal.publications.downloads import table_file
from marketportal.publications.history import USUAL_DAYS, SpanForm
from marketportal.publications.inputs import calendar_table, notices_table
from marketportal.publications.models import Announcement
from marketportal.publications.overview import briefs_of, cards, latest_result
from marketportal.web import page_of

_SPANS = {"7 days": USUAL_DAYS, "30 days": 30, "1 year": 365, "5 years": 1826}


@require_safe
def markets(request: HttpRequest) -> HttpResponse:
    now = timezone.now()
    context = {"cards": cards(now=now), "notices": Notice.current(now)}
    return render(request, "publications/markets.html", context)


@require_safe
def notices(request: HttpRequest) -> HttpResponse:
    page = page_of(request, Notice.objects.all(), size=50)
    return render(request, "publications/notices.html", {"page": page, "table": notices_table(page)})


@require_safe
def notices_file(request: HttpRequest, extension: str) -> HttpResponse:
    return table_file(notices_table(Notice.objects.all()), name="all", about="", extension=extension)


@require_safe
def description(request: HttpRequest, version: date | None = None) -> HttpResponse:
    current, versions = algorithms.version_on(timezone.localdate()), algorithms.versions()
    if version not in (None, *versions):
        raise Http404
    published = dict(Announcement.objects.values_list("applies_from", "published_at"))
    context = {
        "version": version or current,
        "current": current,
        "versions": [(each, published.get(each)) for each in reversed(versions)],
        "text": algorithms.text_of(version or current),
    }
    return render(request, "publications/algorithms.html", context)


@require_safe
def calendar(request: HttpRequest, series: str) -> HttpResponse:
    chosen, now = get_object_or_404(Series, code=series), timezone.now()
    page = page_of(request, chosen.auctions.order_by("-delivery_date"), size=50)
    rows = [(auction, auction.status(now)) for auction in page]
    context = {"series": chosen, "page": page, "rows": rows, "latest": latest_result(chosen)}
    return render(request, "publications/calendar.html", context)


@require_safe
def calendar_file(request: HttpRequest, series: str, extension: str) -> HttpResponse:
    chosen = get_object_or_404(Series, code=series)
    table = calendar_table(chosen.auctions.all(), now=timezone.now())
    return table_file(table, name=series, about=chosen.name, extension=extension)


@require_safe
def history(request: HttpRequest, series: str) -> HttpResponse:
    chosen = get_object_or_404(Series, code=series)
    form = SpanForm(request.GET.dict(), series=chosen, today=timezone.localdate())
    context = {
        "series": chosen,
        "latest": form.latest,
        "form": form,
        "history": form.history() if form.is_valid() else None,
        "spans": {name: str(form.usual_last - timedelta(days - 1)) for name, days in _SPANS.items()},
        "query": f"?{request.GET.urlencode()}" if request.GET else "",
    }
    return render(request, "publications/history.html", context, status=200 if form.is_valid() else 400)


@require_safe
def history_file(request: HttpRequest, series: str, key: str, extension: str) -> HttpResponse:
    chosen = get_object_or_404(Series, code=series)
    form = SpanForm(request.GET.dict(), series=chosen, today=timezone.localdate())
    if not form.is_valid():
        faults = "".join(f"{name}: {errors[0]}\n" for name, errors in form.errors.items())
        return HttpResponseBadRequest(faults, content_type="text/plain; charset=utf-8")
    found = form.history()
    name = "{0}-{product}-{first}-{last}".format(series, **form.cleaned_data)
    for table in found.tables:
        if table.key == key:
            return table_file(table, name=name, about=found.about, extension=extension)
    raise Http404


def _public_day(request: HttpRequest, series: str, day: date) -> PublicDay:
    auction = auction_or_404(series, day)
    product = auction.products.get(request.GET.get("product") or next(iter(auction.products)))
    if product is None:
        raise Http404
    return PublicDay(auction, product, timezone.now())


@require_safe
def result(request: HttpRequest, series: str, day: date) -> HttpResponse:
    public = _public_day(request, series, day)
    auction, others = public.auction, public.auction.series.auctions
    index = {str(period.index): period.index for period in auction.periods}.get(request.GET.get("period", ""))
    context = {
        "day": public,
        "auction": auction,
        "series": auction.series,
        "product": public.product,
        "status": auction.status(public.now),
        "brief": next(each for each in briefs_of(auction) if each.product == public.product),
        "chart": public.price_chart(),
        "shown": public.period_view(index),
        "sections": {title: list(tables) for title, tables in public.sections()},
        "query": f"?product={public.product.code}",
        "notices": auction.notices.all(),
        "version": algorithms.version_on(day),
        "previous": others.filter(delivery_date__lt=day).order_by("delivery_date").last(),
        "next": others.filter(delivery_date__gt=day).order_by("delivery_date").first(),
    }
    return render(request, "publications/result.html", context)


@require_safe
def result_table(request: HttpRequest, series: str, day: date, key: str, extension: str) -> HttpResponse:
    public = _public_day(request, series, day)
    if (table := public.table(key)) is None:
        raise Http404
    name, about = f"{series}-{day}-{public.product.code}", f"{public.product} in {public.auction}"
    return table_file(table, name=name, about=about, extension=extension)
