"""Drafts follow the auctions and the ledger. An issued invoice that no longer does gets a correction."""

from collections.abc import Iterable, Sequence
from datetime import date, datetime
from itertools import chain

from django.db import transaction
from django.db.models import Q

from marketportal.accounts.models import Role
from marketportal.locking import lock
from marketportal.markets.models import Market
from marketportal.notifications.outbox import notify
from settlement.blockers import open_matters
from settlement.lines import digest, pack, total
from settlement.models import Drafting, Invoice, StoredLines
from settlement.sources import Account, Sources, late_changes


def draft_month(market: Market, month: date, *, now: datetime) -> list[Invoice]:
    """Bring the month's drafts up to date, and return them. `month` is its first day."""
    # Read first, so that what changes during the drafting leads to another.
    seen = {"open_matters": open_matters(market, month, now=now), "late_changes": late_changes(market)[month]}
    sources = Sources(market, month)
    invoices = Invoice.objects.filter(market=market, month=month).in_full()
    _follow(chain(sources.between_tsos(), sources.statements()), market, month, known=list(invoices), now=now)
    Drafting.objects.update_or_create(
        market=market,
        month=month,
        defaults={
            "at": now,
            **seen,
            "across_borders": sources.across_borders(),
            "to_bsps": sources.to_bsps(),
        },
    )
    return list(invoices.filter(status=Invoice.Status.DRAFT))


def redraft(invoices: Sequence[Invoice], *, now: datetime) -> None:
    """Bring up to date what these invoices of one market and month cover, and nothing else."""
    market, month = invoices[0].market, invoices[0].month
    sources, pairs = Sources(market, month), {invoice.pair for invoice in invoices}
    bsps = {invoice.supplier_id for invoice in invoices if invoice.kind == Invoice.Kind.BSP}
    between_tsos = any(invoice.kind == Invoice.Kind.TSO for invoice in invoices)
    accounts = chain(sources.between_tsos() if between_tsos else (), sources.statements(bsps))
    _follow(
        (account for account in accounts if account.pair in pairs), market, month, known=invoices, now=now
    )


def _follow(
    accounts: Iterable[Account], market: Market, month: date, *, known: Sequence[Invoice], now: datetime
) -> None:
    """Read everything first, and then write in one short transaction, so that no bid has to wait."""
    fresh = {account.pair: _draft_of(account, market, month) for account in accounts}
    for invoice in known:
        if invoice.pair not in fresh:
            kind = Invoice.Kind(invoice.kind)
            empty = Account(kind=kind, supplier=invoice.supplier, customer=invoice.customer, lines=[])
            fresh[invoice.pair] = _draft_of(empty, market, month)
    with transaction.atomic():
        lock(market)
        current = Invoice.objects.filter(~Q(status=Invoice.Status.CREDITED), market=market, month=month)
        drafts = {invoice.pair: invoice for invoice in current if invoice.is_draft}
        standing = {invoice.pair: invoice for invoice in current if invoice.stands}
        for pair, (draft, packed) in fresh.items():
            _store(draft, packed, earlier=drafts.get(pair), issued=standing.get(pair), now=now)


def _draft_of(account: Account, market: Market, month: date) -> tuple[Invoice, bytes]:
    draft = Invoice(
        market=market,
        month=month,
        kind=account.kind,
        supplier=account.supplier,
        customer=account.customer,
        issuer=account.issuer,
        net=total(account.lines),
        digest=digest(account.supplier.code, account.lines),
    )
    return draft, pack(account.lines)


def _store(
    draft: Invoice, packed: bytes, *, earlier: Invoice | None, issued: Invoice | None, now: datetime
) -> None:
    asked_for = earlier is not None and bool(earlier.reason)
    if not asked_for and (draft.digest == issued.digest if issued else packed == pack([])):
        if earlier:
            earlier.delete()
        return
    if issued:
        draft.corrects, draft.issuer_id = issued, issued.issuer_id
    if earlier:
        if earlier.digest == draft.digest:
            return
        draft.pk, draft.reason = earlier.pk, earlier.reason
    draft.save()
    StoredLines(invoice=draft, packed=packed).save()
    if issued and not earlier:
        notify(
            [issued.issuer],
            [Role.FINANCE],
            subject=f"{issued} needs a correction",
            body="The month's figures have changed since it was issued. A correction is drafted.",
            link=draft.get_absolute_url(),
            warning=True,
            now=now,
        )
