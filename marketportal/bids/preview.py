"""A plan and its faults, laid out for the person who uploaded a file."""

from collections.abc import Iterable
from datetime import datetime
from typing import NamedTuple

from marketportal.accounts.models import Company
from marketportal.bids.entry import BidTerms
from marketportal.bids.grid.rows import columns_of, text_rows
from marketportal.bids.plan import Change, Part
from marketportal.bids.unusual import unusual_prices
from marketportal.consecutive import in_a_row
from marketportal.markets.models import Auction
from tabular import Fault

SHOWN = 200  # changes per auction, and causes of faults
_RUNS_SHOWN = 10
_ORDER = ("withdrawn", "changed", "added")


class Line(NamedTuple):
    change: Change
    span: str
    before: str  # of a changed bid, the terms that it loses
    warning: str


class Section(NamedTuple):
    part: Part
    lines: list[Line]
    warnings: int
    not_shown: int


def section_of(part: Part, bsp: Company, now: datetime) -> Section:
    """What most needs a look comes first: unusual prices, then withdrawals, then changes."""
    unusual, auction = unusual_prices(part, bsp, now), part.auction
    changes = sorted(part.changes, key=lambda c: (c.entry.bid_id not in unusual, _ORDER.index(c.kind)))
    lines = [
        Line(
            change,
            change.new.span(auction.periods),
            _before(auction, change.old.terms, change.new) if change.old and change.old.terms.mw else "",
            unusual.get(change.entry.bid_id, ""),
        )
        for change in changes[:SHOWN]
    ]
    return Section(part, lines, len(unusual), len(changes) - len(lines))


def _before(auction: Auction, old: BidTerms, new: BidTerms) -> str:
    if not new.mw:
        return old.describe(auction.periods)
    rows = text_rows(auction, {"old": old, "new": new})
    labels = columns_of(auction)
    return ", ".join(
        f"{label} {rows[0][name] or 'empty'}"
        for name, label in labels.items()
        if name != "bid_id" and rows[0][name] != rows[1][name]
    )


def grouped_faults(faults: Iterable[Fault]) -> list[dict[str, str]]:
    """One line for each cause, with its rows in runs."""
    rows: dict[tuple[str, str], list[int]] = {}
    for fault in faults:
        rows.setdefault((fault.column, fault.cause), []).extend([fault.row] if fault.row else [])
    return [
        {"row": _runs(numbers), "column": column, "cause": cause} for (column, cause), numbers in rows.items()
    ]


def _runs(numbers: list[int]) -> str:
    runs = in_a_row(sorted(set(numbers)), int)
    shown = ", ".join(f"{run[0]}–{run[-1]}" if run[1:] else str(run[0]) for run in runs[:_RUNS_SHOWN])
    return f"{shown} and {rest} more" if (rest := sum(map(len, runs[_RUNS_SHOWN:]))) else shown
