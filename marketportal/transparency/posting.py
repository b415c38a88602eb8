"""Getting each final result's documents to ENTSO-E and NUCS. A result never waits for any of this."""

import hashlib
from collections.abc import Callable, Iterator
from datetime import datetime, timedelta

from django.conf import settings
from django.db import transaction
from django.db.models import Q, QuerySet
from django.urls import reverse

from marketportal.accounts.models import Role
from marketportal.auctions.operators import tsos_of
from marketportal.audit.recording import audited
from marketportal.markets.models import Auction
from marketportal.notifications.outbox import notify
from marketportal.publications.models import Withholding
from marketportal.transparency.documents import Document
from marketportal.transparency.models import Posting
from marketportal.transparency.sending import Rejected, Unavailable, send
from marketportal.transparency.series import BIDS, TOTALS, series_of

_LOOK_BACK = timedelta(days=7)  # so that a new address does not get all of history
_PATIENCE = timedelta(minutes=5)  # before a queued task, or a worker with one document, counts as lost
_MOST_DOUBLINGS = 6
_FAILURES_TO_TELL = 3
_PER_SWEEP = 20


def claim_due(*, now: datetime) -> list[int]:
    """The keys of the postings to queue."""
    if not settings.POST_TO:
        return []
    _add_new(now)
    _reopen_for_lifted_withholdings(now)
    due = _idle(now).filter(due_at__lte=now, platform__in=list(settings.POST_TO))
    return [
        row.pk
        for row in due.order_by("due_at", "pk")[:_PER_SWEEP]
        if due.filter(pk=row.pk).update(due_at=now + _PATIENCE)
    ]


def post_again(postings: QuerySet[Posting], *, now: datetime) -> int:
    """Documents that a platform has taken are not sent again, unless they have changed."""
    keys = list(postings.filter(platform__in=list(settings.POST_TO)).values_list("pk", flat=True))
    with audited(Posting.objects.filter(pk__in=keys)):
        return _idle(now).filter(pk__in=keys).update(state=Posting.State.WAITING, due_at=now)


def _idle(now: datetime) -> QuerySet[Posting]:
    return Posting.objects.filter(Q(busy_until=None) | Q(busy_until__lte=now))


def _add_new(now: datetime) -> None:
    recent = Auction.objects.filter(state=Auction.State.FINAL, final_at__gte=now - _LOOK_BACK)
    for platform in settings.POST_TO:
        new = recent.exclude(postings__platform=platform)
        if platform == Posting.Platform.NUCS:
            new = new.filter(series__market__rules__startswith="nordic")
        rows = [Posting(auction=auction, platform=platform, due_at=now) for auction in new]
        Posting.objects.bulk_create(rows, ignore_conflicts=True)


def _reopen_for_lifted_withholdings(now: datetime) -> None:
    for lifted in Withholding.objects.filter(lifted_at__gte=now - _LOOK_BACK).select_related("product"):
        Posting.objects.filter(
            auction__series__market=lifted.product.market_id,
            auction__delivery_date__range=(lifted.first_day, lifted.last_day),
            tried_at__lt=lifted.lifted_at,
            due_at=None,
        ).update(state=Posting.State.WAITING, due_at=now)


def documents_of(auction: Auction) -> Iterator[Document]:
    for area in auction.areas.values():
        for kind in (TOTALS, BIDS):
            products = auction.products.values()
            if series := [each for product in products for each in series_of(kind, auction, area, product)]:
                yield Document(kind, auction, area, series)


def post(posting_id: int, *, clock: Callable[[], datetime]) -> None:
    """A rejected document does not keep the others back. After a failure the next try takes up the rest."""
    now = clock()
    free = _idle(now).filter(pk=posting_id, due_at__isnull=False, platform__in=list(settings.POST_TO))
    if not free.update(busy_until=now + _PATIENCE, tried_at=now):
        return
    posting, rejections = Posting.objects.get(pk=posting_id), []
    try:
        for document in documents_of(Auction.objects.get(pk=posting.auction_id)):
            try:
                _deliver(posting, document)
            except Rejected as error:
                rejections.append(f"{document.mrid}: {error}")
            posting.busy_until = clock() + _PATIENCE
            posting.save(update_fields=["delivered", "busy_until"])
    except Unavailable as error:
        _conclude(posting, Posting.State.RETRYING, [str(error), *rejections], clock())
    else:
        _conclude(
            posting, Posting.State.REJECTED if rejections else Posting.State.DELIVERED, rejections, clock()
        )


def _deliver(posting: Posting, document: Document) -> None:
    digest = hashlib.sha256(document.write()).hexdigest()
    known, revision = posting.delivered.get(document.mrid, ("", 0))
    if digest != known:
        send(document.write(revision=revision + 1), **settings.POST_TO[posting.platform])
        posting.delivered[document.mrid] = digest, revision + 1


@transaction.atomic
def _conclude(posting: Posting, state: Posting.State, causes: list[str], now: datetime) -> None:
    """Each wait is twice the last, from a minute to about an hour."""
    failed = state == Posting.State.RETRYING
    posting.due_at = now + timedelta(minutes=2 ** min(posting.failures, _MOST_DOUBLINGS)) if failed else None
    posting.failures = posting.failures + 1 if failed else 0
    posting.state, posting.answer, posting.busy_until = state, "\n".join(causes), None
    posting.save()
    if state == Posting.State.REJECTED or posting.failures == _FAILURES_TO_TELL:
        outcome = "keeps failing" if failed else "was rejected"
        notify(
            tsos_of(posting.auction),
            [Role.OPERATOR],
            subject=f"The posting of {posting} {outcome}",
            body=posting.answer,
            link=reverse("admin:transparency_posting_changelist"),
            warning=True,
            now=now,
        )
