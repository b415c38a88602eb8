"""What a submission would do: every check, and nothing stored. Previews and `submit_bids` share it."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from typing import Literal, NamedTuple

from marketportal.accounts.models import Company
from marketportal.bids.entry import BidEntry, BidTerms
from marketportal.bids.portfolio import Portfolio
from marketportal.bids.stored import Stored, current_bids
from marketportal.bids.terms import Terms
from marketportal.bids.wellformed import faults_of
from marketportal.markets.clock import market_time
from marketportal.markets.models import Auction, Series
from tabular import Fault, InputError


class Change(NamedTuple):
    entry: BidEntry
    new: BidTerms
    old: Stored | None

    @property
    def kind(self) -> Literal["added", "changed", "withdrawn"]:
        if not self.new.mw:
            return "withdrawn"
        return "changed" if self.old and self.old.terms.mw else "added"


@dataclass(frozen=True)
class Part:
    """One auction's share. A bid that is sent again as it stands is no change, and keeps its time."""

    auction: Auction
    changes: list[Change]
    unchanged: int
    left_out: int  # live bids that the submission does not name
    portfolio: Portfolio

    @property
    def counts(self) -> dict[str, int]:
        kinds: Counter[str] = Counter(change.kind for change in self.changes)
        return {kind: kinds[kind] for kind in ("added", "changed", "withdrawn")} | {
            "unchanged": self.unchanged
        }


@dataclass(frozen=True)
class Plan:
    parts: list[Part]
    faults: list[Fault]

    @property
    def counts(self) -> dict[str, int]:
        each = [part.counts for part in self.parts]
        return {kind: sum(c[kind] for c in each) for kind in ("added", "changed", "withdrawn", "unchanged")}


def preview_bids(
    entries: Sequence[BidEntry], *, bsp: Company, at: datetime, faults: Iterable[Fault] = ()
) -> Plan:
    found = list(faults)
    return plan_bids(sort_into_auctions(entries, found), bsp, at, found)


def sort_into_auctions(entries: Sequence[BidEntry], found: list[Fault]) -> dict[Auction, list[BidEntry]]:
    """The entries that are well formed and have an auction. The others' faults are added to `found`."""
    by_day: dict[tuple[str, date], list[BidEntry]] = defaultdict(list)
    for entry in entries:
        if faults := faults_of(entry):
            found += faults
        else:
            by_day[entry.market, entry.delivery_date].append(entry)
    days = [day for _, day in by_day]
    listed = Auction.objects.filter(delivery_date__range=(min(days), max(days))) if days else []
    auctions = {(auction.series.code, auction.delivery_date): auction for auction in listed}
    codes = Series.objects.values_list("code", flat=True)  # fetched only for a fault
    for (code, day), its_entries in by_day.items():
        if (code, day) in auctions:
            continue
        if code in codes:
            cause, column = f"no {code} auction is open for {day}", "delivery_date"
        else:
            cause, column = f"“{code}” is none of {', '.join(codes)}", "market"
        found += [Fault(cause, entry.row, column) for entry in its_entries]
    return {auctions[key]: its_entries for key, its_entries in by_day.items() if key in auctions}


def plan_bids(
    by_auction: dict[Auction, list[BidEntry]], bsp: Company, at: datetime, found: list[Fault]
) -> Plan:
    parts = []
    for auction, entries in by_auction.items():
        if auction.takes_bids(at):
            parts.append(plan_part(auction, entries, bsp, at, found))
        else:
            cause = why_not_open(auction, at)
            found += [Fault(cause, entry.row, "delivery_date") for entry in entries]
    if not (found or parts):
        found.append(Fault("there are no bids to submit"))
    return Plan(parts, sorted(found, key=lambda fault: fault.row or 0))


def why_not_open(auction: Auction, at: datetime) -> str:
    if at < auction.gate_opens_at:
        return f"the gate of {auction} opens on {market_time(auction.gate_opens_at)}"
    return f"the gate of {auction} closed on {market_time(auction.gate_closes_at)}"


def plan_part(
    auction: Auction, entries: list[BidEntry], bsp: Company, at: datetime, found: list[Fault]
) -> Part:
    """For well-formed entries of this auction. Their faults are added to `found`."""
    current, terms = current_bids(auction, bsp), Terms(auction, at)
    rows: dict[str, int | None] = {}
    changes, unchanged = [], 0
    for entry in entries:
        old = current.get(entry.bid_id)
        try:
            if entry.bid_id in rows:
                raise InputError(Fault("another bid of this submission has the same id", entry.row, "bid_id"))
            rows[entry.bid_id] = entry.row
            new = _next_terms(entry, old, terms, at)
        except InputError as error:
            found += error.faults
            continue
        if old and old.terms == new:
            unchanged += 1
        else:
            changes.append(Change(entry, new, old))

    live = {name: bid.terms for name, bid in current.items() if bid.terms.mw}
    portfolio = Portfolio(auction, bsp, live, {change.entry.bid_id: change.new for change in changes})
    first_causes: dict[tuple[str, str], str] = {}
    for name, column, cause in portfolio.faults():
        first_causes.setdefault((name, column), cause)
    found += [Fault(cause, rows[name], column) for (name, column), cause in first_causes.items()]
    return Part(auction, changes, unchanged, len(live.keys() - rows.keys()), portfolio)


def _next_terms(entry: BidEntry, old: Stored | None, terms: Terms, at: datetime) -> BidTerms:
    if old and old.submitted_at > at:
        raise InputError(Fault("a later submission has changed this bid meanwhile", entry.row, "bid_id"))
    if entry.mw:
        return terms.of(entry)
    if old:
        return old.terms._replace(mw=Decimal(0))
    raise InputError(Fault("0 MW withdraws a bid, but this auction has none with that id", entry.row, "mw"))
