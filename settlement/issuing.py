"""What finance does to an invoice: issue it, correct it, and mark it as paid."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from itertools import groupby

import msgspec
from django.db import transaction
from django.db.models import Max

from marketportal.accounts.models import Role, User
from marketportal.filters import money
from marketportal.locking import lock
from marketportal.markets.clock import market_date
from marketportal.notifications.outbox import notify
from settlement.blockers import missing_details, open_matters
from settlement.drafting import redraft
from settlement.lines import ZERO, pack
from settlement.models import Event, Invoice, IssuedFile, StoredLines
from settlement.workbook import write_invoice
from tabular import InputError

Status = Invoice.Status

_NO_DRAFT = "Somebody else has issued it, or nothing is left to invoice."


@dataclass
class Outcome:
    issued: list[Invoice] = field(default_factory=list)
    refusals: list[str] = field(default_factory=list)


def issue_invoices(reviewed: Mapping[int, str], *, by: User, now: datetime, reason: str = "") -> Outcome:
    """Issue drafts, each whole or not at all. `reviewed` has the digest that `by` saw for each id.

    They are drafted again first, so that nobody issues figures that are outdated, or that they have not seen.
    """
    outcome = Outcome()
    own = Invoice.objects.filter(pk__in=reviewed, issuer=by.company).in_full()
    for (market, month), group in groupby(own, lambda invoice: (invoice.market, invoice.month)):
        if matters := open_matters(market, month, now=now):
            outcome.refusals.append(f"{market}, {month:%B %Y} cannot be issued yet. {' '.join(matters[:3])}")
            continue
        drafts = list(group)
        redraft(drafts, now=now)
        for draft in drafts:
            try:
                outcome.issued += _issue(draft, reviewed[draft.pk], by=by, now=now, reason=reason)
            except InputError as refusal:
                other = draft.other_party(by.company_id)
                outcome.refusals.append(f"The draft for {other} in {market} was not issued. {refusal}")
    return outcome


@transaction.atomic
def _issue(seen: Invoice, digest: str, *, by: User, now: datetime, reason: str) -> list[Invoice]:
    lock(seen.issuer)  # its series of numbers
    lock(seen.market, shared=True)  # keeps drafting out
    draft = Invoice.objects.in_full().filter(pk=seen.pk, status=Status.DRAFT).first()
    if draft is None:
        raise InputError(_NO_DRAFT)
    if draft.digest != digest:
        raise InputError("Its figures have changed. Review it again.")
    if missing := missing_details(draft):
        raise InputError(" ".join(missing))
    documents = [draft]
    if draft.corrects:
        draft.reason = reason or draft.reason
        if not draft.reason:
            raise InputError("A correction needs a reason.")
        documents.insert(0, _credit_note(draft.corrects, draft.reason))
    for document in documents:
        _seal(document, by=by, now=now)
    if draft.corrects:
        Invoice.objects.filter(pk=draft.corrects.pk).update(status=Status.CREDITED)
        what = f"Credited by {documents[0].number} and replaced by {draft.number}"
        Event.objects.create(invoice=draft.corrects, at=now, by=by, what=what)
    return documents


def _credit_note(invoice: Invoice, reason: str) -> Invoice:
    """The mirror of an invoice, on that invoice's terms."""
    note = _copy(invoice, net=ZERO - invoice.net, reason=reason, is_credit_note=True)
    note.issued_terms = invoice.issued_terms
    StoredLines.objects.create(invoice=note, packed=pack([line.reversed() for line in invoice.lines]))
    return note


def _copy(invoice: Invoice, **changes: object) -> Invoice:
    same = ("market", "month", "kind", "supplier", "customer", "issuer", "net", "digest")
    return Invoice.objects.create(
        **{name: getattr(invoice, name) for name in same} | changes, corrects=invoice
    )


def _next_serial(invoice: Invoice, year: int) -> int:
    """Counted from the stored invoices, so an attempt that fails uses no number up."""
    series = Invoice.objects.filter(issuer=invoice.issuer, year=year)
    last: int = series.aggregate(last=Max("serial", default=0))["last"]
    return last + 1


def _seal(invoice: Invoice, *, by: User, now: datetime) -> None:
    today, terms = market_date(now), invoice.terms
    invoice.year, invoice.serial = today.year, _next_serial(invoice, today.year)
    invoice.number = f"{invoice.issuer.code}-{invoice.year}-{invoice.serial:05}"
    invoice.issued_on, invoice.due_on = today, today + timedelta(terms.payment_days)
    invoice.issued_terms = msgspec.to_builtins(terms)
    invoice.status = Status.ISSUED
    invoice.save()
    content = write_invoice(invoice)
    IssuedFile.objects.create(invoice=invoice, content=content, sha256=hashlib.sha256(content).hexdigest())
    Event.objects.create(invoice=invoice, at=now, by=by, what="Issued")
    payer, payee = invoice.payer_and_payee
    notify(
        [invoice.supplier, invoice.customer],
        [Role.FINANCE],
        subject=f"{invoice} is issued: {invoice.market}, {invoice.month:%B %Y}",
        body=f"It takes back {invoice.corrects}. Reason: {invoice.reason}"
        if invoice.is_credit_note
        else f"{payer.name} pays {payee.name} {money(abs(invoice.total))} EUR by {invoice.due_on}.",
        link=invoice.get_absolute_url(),
        now=now,
    )


def draft_correction(invoice: Invoice, *, reason: str, now: datetime) -> Invoice:
    """Draft a new invoice with today's figures and legal details. Issuing it credits this one."""
    with transaction.atomic():
        lock(invoice.market)
        if not Invoice.objects.get(pk=invoice.pk).stands:
            raise InputError("Only an issued invoice that has not been credited can be corrected.")
        draft = invoice.corrections.first()
        if draft is None:
            draft = _copy(invoice)
            StoredLines.objects.create(invoice=draft, packed=pack(invoice.lines))
        draft.reason = reason
        draft.save()
    redraft([draft], now=now)
    return draft


def withdraw_correction(draft: Invoice, *, now: datetime) -> None:
    """Its draft stays where the figures have changed too."""
    with transaction.atomic():
        lock(draft.market)
        if not Invoice.objects.filter(pk=draft.pk, status=Status.DRAFT).update(reason=""):
            raise InputError(_NO_DRAFT)
    redraft([draft], now=now)


@transaction.atomic
def mark_paid(invoice: Invoice, *, on: date, by: User, now: datetime) -> None:
    if invoice.issued_on and not invoice.issued_on <= on <= market_date(now):
        raise InputError(f"The day of payment must be from the issue date, {invoice.issued_on}, to today.")
    if not Invoice.objects.filter(pk=invoice.pk, status=Status.ISSUED).update(status=Status.PAID, paid_on=on):
        raise InputError("Only an issued invoice that is neither paid nor credited can be marked as paid.")
    Event.objects.create(invoice=invoice, at=now, by=by, what=f"Marked as paid on {on}")


@transaction.atomic
def mark_unpaid(invoice: Invoice, *, by: User, now: datetime) -> None:
    if not Invoice.objects.filter(pk=invoice.pk, status=Status.PAID).update(
        status=Status.ISSUED, paid_on=None
    ):
        raise InputError("This invoice is not marked as paid.")
    Event.objects.create(invoice=invoice, at=now, by=by, what="Marked as not paid")
