"""Finance's pages for a whole month."""

from datetime import date

from django.contrib import messages
from django.core.exceptions import PermissionDenied
from django.db.models import Min, Q, QuerySet
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils import timezone
from django.views.decorators.http import require_POST

from marketportal.accounts.access import person, roles
from marketportal.accounts.models import Company, Role
from marketportal.markets.models import Auction, Market
from marketportal.web import download, page_of
from settlement.blockers import missing_details, open_matters
from settlement.drafting import draft_month
from settlement.filters import InvoiceFilter
from settlement.issuing import issue_invoices
from settlement.lines import ZERO
from settlement.models import Drafting, Invoice
from settlement.months import days_of, month_url
from settlement.reconciliation import reconcile
from settlement.views.invoices import report
from settlement.workbook import zip_of


def _markets_of(company: Company) -> QuerySet[Market]:
    """Those that it settles in. A BSP has none."""
    return Market.objects.filter(Q(settings__areas__tso=company) | Q(common_account=company)).distinct()


def _months_of(company: Company) -> list[date]:
    """Those with an invoice of the company, or with a result in its markets. The latest comes first."""
    final = Auction.objects.filter(state=Auction.State.FINAL, series__market__in=_markets_of(company))
    invoiced = Invoice.objects.of(company).dates("month", "month")
    return sorted({*final.dates("delivery_date", "month"), *invoiced}, reverse=True)


def _month_to_book(months: list[date]) -> date:
    """The latest that is over, or else the running one."""
    running = timezone.localdate().replace(day=1)
    return next((month for month in months if month < running), running)


def _around(month: date, months: list[date]) -> dict[str, object]:
    """What the month's tabs show: this one, and a few on either side."""
    listed = sorted({month, *months}, reverse=True)
    first = max(0, listed.index(month) - 3)
    return {"month": month, "months": listed[first : first + 8]}


@roles(Role.FINANCE)
def invoices(request: HttpRequest) -> HttpResponse:
    company, today = person(request).company, timezone.localdate()
    own, months = Invoice.objects.of(company).in_full(), _months_of(company)
    chosen = InvoiceFilter(request.GET, own)
    month = chosen.chosen_month or _month_to_book(months)
    whole_month = list(own.filter(month=month))
    matters = {
        market: open_matters(market, month, now=timezone.now())
        for market in dict.fromkeys(invoice.market for invoice in whole_month if invoice.is_draft)
    }

    def is_blocked(invoice: Invoice) -> bool:
        return invoice.is_draft and bool(matters.get(invoice.market) or missing_details(invoice))

    page = page_of(request, chosen.qs.filter(month=month))
    rows = [
        {
            "invoice": invoice,
            "other": invoice.other_party(company.pk),
            "net": invoice.net_for(company.pk),
            "total": invoice.total_for(company.pk),
            "blocked": is_blocked(invoice),
            "overdue": invoice.is_overdue(today),
            "ready": invoice.is_draft and invoice.issuer == company and not is_blocked(invoice),
        }
        for invoice in page
    ]
    totals = [invoice.total_for(company.pk) for invoice in whole_month if invoice.counts]
    context = {
        "filter": chosen,
        "page": page,
        "rows": rows,
        "any_ready": any(row["ready"] for row in rows),
        "has_invoices": bool(whole_month),
        "matters": {market: sentences for market, sentences in matters.items() if sentences},
        "running": today <= days_of(month)[1],
        "receives": sum((amount for amount in totals if amount > 0), ZERO),
        "pays": ZERO - sum(amount for amount in totals if amount < 0),
        "drafts": sum(invoice.is_draft for invoice in whole_month),
        "drafted_at": Drafting.objects.filter(month=month, market__in=matters).aggregate(at=Min("at"))["at"],
        "unpaid": sum(invoice.stands and not invoice.paid_on for invoice in whole_month),
        "may_draft": not company.is_bsp and month in months,
    }
    return render(request, "settlement/month.html", context | _around(month, months))


@roles(Role.FINANCE)
@require_POST
def draft(request: HttpRequest, month: date) -> HttpResponse:
    company = person(request).company
    if company.is_bsp:
        raise PermissionDenied
    final = Auction.objects.filter(state=Auction.State.FINAL, delivery_date__range=days_of(month))
    for market in _markets_of(company).filter(pk__in=final.values("series__market")):
        draft_month(market, month, now=timezone.now())
    messages.success(request, "The drafts are up to date.")
    return redirect(month_url(month))


@roles(Role.FINANCE)
@require_POST
def issue_chosen(request: HttpRequest, month: date) -> HttpResponse:
    sent = request.POST.getlist("draft")
    drafts = Invoice.objects.filter(issuer=person(request).company, month=month)
    digests = {pk: digest for pk, _, digest in (entry.partition(":") for entry in sent)}
    reviewed = {pk: digests[str(pk)] for pk in drafts.values_list("pk", flat=True) if str(pk) in digests}
    if reviewed:
        report(request, issue_invoices(reviewed, by=person(request), now=timezone.now()))
    else:
        messages.error(request, "Tick the drafts that you want to issue.")
    return redirect(month_url(month))


def month_as_zip(company: Company, month: date) -> HttpResponse:
    own = list(Invoice.objects.of(company).filter(month=month).in_full())
    if not own:
        raise Http404
    name = f"invoices_{company.code}_{month:%Y-%m}.zip"
    return download(zip_of(own, now=timezone.now()), name=name, content_type="application/zip")


@roles(Role.FINANCE)
def archive(request: HttpRequest, month: date) -> HttpResponse:
    return month_as_zip(person(request).company, month)


@roles(Role.FINANCE, Role.OPERATOR)
def reconciliation(request: HttpRequest, month: date | None = None) -> HttpResponse:
    company = person(request).company
    if company.is_bsp:
        raise PermissionDenied
    months = _months_of(company)
    month = month or _month_to_book(months)
    draftings = Drafting.objects.filter(month=month, market__in=_markets_of(company)).order_by("market")
    markets = map(reconcile, draftings.select_related("market"))
    context = {"markets": [market for market in markets if market.positions]}
    return render(request, "settlement/reconciliation.html", context | _around(month, months))
