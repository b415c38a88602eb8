"""The one way in for bids: all of a submission is taken, or none of it."""

from collections.abc import Iterable, Sequence
from datetime import datetime

from django.db import transaction

from marketportal.accounts.models import Company, User
from marketportal.bids.entry import BidEntry, BidTerms
from marketportal.bids.models import Bid, Submission
from marketportal.bids.plan import Part, Plan, plan_bids, sort_into_auctions
from marketportal.bids.stored import latest_mark
from marketportal.bulk import insert_rows
from marketportal.locking import lock
from marketportal.markets.clock import market_time
from marketportal.markets.models import Area, SubArea
from tabular import Fault, InputError

_BATCH = 2000


class OvertakenError(InputError):
    """Nothing is wrong but that others have changed these bids. Sending again with `mark` overrules them."""

    def __init__(self, faults: Iterable[Fault], mark: int) -> None:
        super().__init__(faults)
        self.mark = mark


@transaction.atomic
def submit_bids(
    entries: Sequence[BidEntry],
    *,
    bsp: Company,
    sender: User | None,
    received_at: datetime,
    source: str,
    faults: Iterable[Fault] = (),
    seen: int | None = None,
) -> Submission:
    """Store the bids and return the receipt, or raise `InputError` with every fault.

    `faults` are those that a reader has found in other rows. `seen` is the `latest_mark` of the page on which
    a person made the changes: a bid that has changed since then raises `OvertakenError`.

    The gate closes under the exclusive side of the lock taken here, so a bid is either stored before that
    and in the case, or refused.
    """
    found = list(faults)
    by_auction = sort_into_auctions(entries, found)
    lock(*by_auction, shared=True)
    lock(bsp)
    for auction in by_auction:
        auction.reload()
    plan = plan_bids(by_auction, bsp, received_at, found)
    if plan.faults:
        raise InputError(plan.faults)
    if seen is not None and (overtaken := _overtaken(plan, bsp, seen)):
        raise OvertakenError(overtaken, latest_mark(bsp))
    submission = Submission.objects.create(
        bsp=bsp, sender=sender, received_at=received_at, source=source[:255], **plan.counts
    )
    for part in plan.parts:
        _store(submission, part)
    return submission


def _overtaken(plan: Plan, bsp: Company, seen: int) -> list[Fault]:
    newer = bsp.submissions.filter(pk__gt=seen).select_related("sender").in_bulk()
    faults = []
    for part in plan.parts:
        for entry, _, old in part.changes:
            if old and (theirs := newer.get(old.submission_id)):
                did = f"set “{entry.bid_id}” to {old.terms.describe(part.auction.periods)}"
                cause = (
                    f"on {market_time(theirs.received_at, 'seconds')}, {theirs.sender or theirs.source} "
                    + (did if old.terms.mw else f"withdrew “{entry.bid_id}”")
                )
                faults.append(Fault(cause, entry.row))
    return faults


def _store(submission: Submission, part: Part) -> None:
    auction, changes = part.auction, part.changes
    replaced = [old.pk for _, _, old in changes if old]
    for start in range(0, len(replaced), _BATCH):
        Bid.objects.filter(pk__in=replaced[start : start + _BATCH]).update(current=False)
    areas = {code: area.pk for code, area in auction.areas.items()}
    if gone := {new.area for _, new, _ in changes} - areas.keys():  # a withdrawal, after the area has left
        areas |= Area.objects.filter(code__in=gone).values_list("code", "pk")
    sub_areas = {}
    if any(new.sub_area for _, new, _ in changes):
        sub_areas = {(row.area_id, row.code): row.pk for row in SubArea.objects.all()}
    insert_rows(
        Bid(submission=submission, auction=auction, bsp=submission.bsp, submitted_at=submission.received_at),
        ("name", "version", "area_id", "product_id", "sub_area_id", *BidTerms._fields[3:]),
        (
            (
                entry.bid_id,
                old.version + 1 if old else 1,
                areas[new.area],
                auction.products[new.product].pk,
                sub_areas[areas[new.area], new.sub_area] if new.sub_area else None,
                *new[3:],
            )
            for entry, new, old in changes
        ),
    )
