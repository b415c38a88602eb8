"""Finance's pages for one invoice, and for its company's legal details."""

from django.contrib import messages
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.template.defaultfilters import pluralize
from django.utils import timezone
from django.views.decorators.http import require_POST

from marketportal.accounts.access import person, roles
from marketportal.accounts.models import Company, Role
from marketportal.web import cleaned, download, page_of, reporting_faults
from settlement import issuing
from settlement.blockers import blockers_of
from settlement.corrections import difference_of
from settlement.forms import LegalDetailsForm, PaymentForm, ReasonForm
from settlement.lines import subtotals
from settlement.models import Invoice, IssuedFile, LegalDetails
from settlement.workbook import workbook_of


def own_invoice(company: Company, pk: int) -> Invoice:
    return get_object_or_404(Invoice.objects.of(company).in_full(), pk=pk)


def invoice_as_file(invoice: Invoice) -> HttpResponse:
    content = workbook_of(invoice, blockers=blockers_of(invoice, now=timezone.now()))
    return download(content, name=invoice.file_name)


def report(request: HttpRequest, outcome: issuing.Outcome) -> None:
    if numbers := [invoice.number for invoice in outcome.issued]:
        named = " and ".join(numbers) if len(numbers) < 3 else f"{len(numbers)} documents"
        messages.success(request, f"{named} {pluralize(numbers, 'is,are')} issued.")
    for refusal in outcome.refusals:
        messages.error(request, refusal)


@roles(Role.FINANCE)
def detail(request: HttpRequest, pk: int) -> HttpResponse:
    company, today = person(request).company, timezone.localdate()
    invoice = own_invoice(company, pk)
    rows = subtotals(invoice.lines)
    context = {
        "invoice": invoice,
        "terms": invoice.terms,
        "is_issuer": invoice.issuer == company,
        "own_total": invoice.total_for(company.pk),
        "amount": abs(invoice.total),
        "overdue": invoice.is_overdue(today),
        "blockers": blockers_of(invoice, now=timezone.now()),
        "subtotals": rows,
        "in_sek": any(row.amount_sek is not None for row in rows),
        "difference": difference_of(invoice),
        "corrections": list(invoice.corrections.order_by("-is_credit_note")),
        "events": invoice.events.select_related("by__company"),
        "sha256": IssuedFile.objects.filter(invoice=invoice).values_list("sha256", flat=True).first(),
        "page": page_of(request, invoice.lines, size=50),
        "reason_form": ReasonForm(initial={"reason": invoice.reason if invoice.is_draft else ""}),
        "payment_form": PaymentForm(initial={"paid_on": today}),
    }
    return render(request, "settlement/invoice.html", context)


@roles(Role.FINANCE)
def workbook(request: HttpRequest, pk: int) -> HttpResponse:
    return invoice_as_file(own_invoice(person(request).company, pk))


@roles(Role.FINANCE)
@require_POST
def act(request: HttpRequest, pk: int, action: str) -> HttpResponse:
    """Either party keeps track of payment. The rest is the issuer's."""
    by, now = person(request), timezone.now()
    invoice = shown = own_invoice(by.company, pk)
    if action not in ("paid", "unpaid") and invoice.issuer != by.company:
        raise PermissionDenied
    with reporting_faults(request):
        match action:
            case "issue":
                reason = cleaned(ReasonForm(request.POST))["reason"] if invoice.corrects else ""
                reviewed = {pk: request.POST.get("digest", "")}
                report(request, issuing.issue_invoices(reviewed, by=by, now=now, reason=reason))
            case "correct":
                reason = cleaned(ReasonForm(request.POST))["reason"]
                shown = issuing.draft_correction(invoice, reason=reason, now=now)
            case "withdraw":
                issuing.withdraw_correction(invoice, now=now)
            case "paid":
                issuing.mark_paid(invoice, on=cleaned(PaymentForm(request.POST))["paid_on"], by=by, now=now)
            case "unpaid":
                issuing.mark_unpaid(invoice, by=by, now=now)
    if Invoice.objects.filter(pk=shown.pk).exists():
        return redirect(shown)
    return redirect(invoice.corrects or "invoices")


@roles(Role.FINANCE)
def legal_details(request: HttpRequest) -> HttpResponse:
    company = person(request).company
    details = LegalDetails.objects.filter(company=company).first()
    form = LegalDetailsForm(
        request.POST if request.method == "POST" else None,
        instance=details or LegalDetails(company=company, legal_name=company.name),
    )
    if form.is_valid():
        form.save()
        messages.success(request, "Your legal details are saved. They hold for invoices issued from now on.")
        return redirect("legal_details")
    return render(request, "settlement/legal_details.html", {"form": form})
