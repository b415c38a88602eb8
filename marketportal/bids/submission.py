"""The one way in for bids: all of a submission is taken, or none of it."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from datetime import date, datetime
from decimal import Decimal

from django.db import transaction

from marketportal.accounts.models import Company, User
from marketportal.bids.entry import BidEntry
from marketportal.bids.models import Bid, Submission
from marketportal.bids.offers import offers_of
from marketportal.bids.portfolio import faults_together
from marketportal.bids.terms import Terms
from marketportal.bids.wellformed import faults_of
from marketportal.locking import lock
from marketportal.markets.clock import market_time
from marketportal.markets.models import Auction, ExchangeRate, Series
from marketportal.obligations.holdings import Room
from tabular import Fault, InputError

_BATCH = 2000

# A bid's new version, and the one that it replaces.
_Change = tuple[Bid, Bid | None]


@transaction.atomic
def submit_bids(
    entries: Sequence[BidEntry],
    *,
    bsp: Company,
    sender: User | None,
    received_at: datetime,
    source: str,
    faults: Iterable[Fault] = (),
) -> Submission:
    """Store the bids and return the receipt, or raise `InputError` with every fault.

    `faults` are those that a reader has found in other rows. The gate closes under the exclusive side of
    the lock taken here, so a bid is either stored before that and in the case, or refused.
    """
    found = list(faults)
    by_auction = _sort_into_auctions(entries, found)
    lock(*by_auction, shared=True)
    lock(bsp)
    changes: list[_Change] = []
    for auction, its_entries in by_auction.items():
        auction.reload()
        if auction.takes_bids(received_at):
            changes += _changes(auction, its_entries, bsp, received_at, found)
        else:
            cause = _why_not_open(auction, received_at)
            found += [Fault(cause, entry.row, "delivery_date") for entry in its_entries]
    if found or not entries:
        raise InputError(sorted(found, key=lambda fault: fault.row or 0) or "there are no bids to submit")

    kinds = Counter(
        "withdrawn" if not new.mw else "changed" if old and old.mw else "added" for new, old in changes
    )
    submission = Submission.objects.create(
        bsp=bsp,
        sender=sender,
        received_at=received_at,
        source=source[:255],
        added=kinds["added"],
        changed=kinds["changed"],
        withdrawn=kinds["withdrawn"],
        unchanged=len(entries) - len(changes),
    )
    _store(submission, changes)
    return submission


def _sort_into_auctions(entries: Sequence[BidEntry], found: list[Fault]) -> dict[Auction, list[BidEntry]]:
    by_day: dict[tuple[str, date], list[BidEntry]] = defaultdict(list)
    for entry in entries:
        if faults := list(faults_of(entry)):
            found += faults
        else:
            by_day[entry.market, entry.delivery_date].append(entry)
    codes = list(Series.objects.values_list("code", flat=True))
    days = [day for _, day in by_day]
    listed = Auction.objects.filter(delivery_date__range=(min(days), max(days))) if days else []
    auctions = {(auction.series.code, auction.delivery_date): auction for auction in listed}
    for (code, day), its_entries in by_day.items():
        if code not in codes:
            found += [Fault(f"“{code}” is none of {', '.join(codes)}", e.row, "market") for e in its_entries]
        elif (code, day) not in auctions:
            found += [
                Fault(f"no {code} auction is open for {day}", e.row, "delivery_date") for e in its_entries
            ]
    return {auctions[key]: its_entries for key, its_entries in by_day.items() if key in auctions}


def _why_not_open(auction: Auction, received_at: datetime) -> str:
    if received_at < auction.gate_opens_at:
        return f"the gate of {auction} opens on {market_time(auction.gate_opens_at)}"
    return f"the gate of {auction} closed on {market_time(auction.gate_closes_at)}"


def _changes(
    auction: Auction, entries: list[BidEntry], bsp: Company, received_at: datetime, found: list[Fault]
) -> list[_Change]:
    """A bid that is sent again as it stands is no change, and keeps its place among equal prices."""
    current = {bid.name: bid for bid in auction.bids.filter(bsp=bsp, current=True).with_places()}
    terms, rows = Terms(auction, received_at), dict[str, int | None]()
    changes: list[_Change] = []
    for entry in entries:
        old = current.get(entry.bid_id)
        try:
            if entry.bid_id in rows:
                raise InputError(Fault("another bid of this submission has the same id", entry.row, "bid_id"))
            rows[entry.bid_id] = entry.row
            new = _next_version(entry, old, terms, received_at)
        except InputError as error:
            found += error.faults
            continue
        new.bsp = bsp
        if not (old and new.has_terms_of(old)):
            changes.append((new, old))

    rate = ExchangeRate.known_at(auction.gate_closes_at)
    touched = {new.name for new, _ in changes}
    together = faults_together(
        auction,
        Room(auction, [bsp]),
        kept=offers_of((bid for bid in current.values() if bid.mw and bid.name not in touched), rate),
        removed=offers_of((old for _, old in changes if old and old.mw), rate),
        added=offers_of((new for new, _ in changes if new.mw), rate),
    )
    first_causes: dict[tuple[str, str], str] = {}
    for name, column, cause in together:
        first_causes.setdefault((name, column), cause)
    found += [Fault(cause, rows[name], column) for (name, column), cause in first_causes.items()]
    return changes


def _next_version(entry: BidEntry, old: Bid | None, terms: Terms, received_at: datetime) -> Bid:
    if old and old.submitted_at > received_at:
        raise InputError(Fault("a later submission has changed this bid meanwhile", entry.row, "bid_id"))
    if entry.mw:
        new = terms.bid(entry)
    elif old:
        kept = {term: getattr(old, term) for term in Bid.TERMS} | {"mw": Decimal(0)}
        new = Bid(auction=old.auction, name=old.name, submitted_at=received_at, **kept)
    else:
        raise InputError(
            Fault("0 MW withdraws a bid, but this auction has none with that id", entry.row, "mw")
        )
    new.version = old.version + 1 if old else 1
    return new


def _store(submission: Submission, changes: list[_Change]) -> None:
    replaced = [old.pk for _, old in changes if old]
    for start in range(0, len(replaced), _BATCH):
        Bid.objects.filter(pk__in=replaced[start : start + _BATCH]).update(current=False)
    for new, _ in changes:
        new.submission = submission
    Bid.objects.bulk_create((new for new, _ in changes), batch_size=_BATCH)
