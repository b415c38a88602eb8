"""What the rows of a grid mean: the changes that their trader has made, and what is wrong with them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from decimal import Decimal

from marketportal.accounts.models import Company
from marketportal.bids.copying import free_name
from marketportal.bids.entry import BidEntry
from marketportal.bids.grid.rows import TextRow
from marketportal.bids.models import entry_of
from marketportal.bids.plan import Part, plan_part
from marketportal.bids.sheet import COLUMNS, entries_of, span_of
from marketportal.bids.stored import live_terms
from marketportal.bids.terms import period_edges
from marketportal.bids.unusual import unusual_prices
from marketportal.filters import mw
from marketportal.markets.models import Auction
from marketportal.participants.prequalification import Place
from tabular import Fault, RawRow, Row, parse_rows, trimmed


@dataclass(frozen=True)
class Reading:
    """Rows count from 1. `entries` are those that differ from what the trader saw, and the deleted ones."""

    entries: list[BidEntry]
    faults: list[Fault]
    warnings: list[Fault]
    part: Part
    left_mw: dict[int, str]


def read_grid(
    rows: Sequence[TextRow], *, auction: Auction, bsp: Company, seen: int, now: datetime
) -> Reading:
    """A row that the trader has not touched is not sent, so a colleague's change to it stands."""
    base = {name: entry_of(auction, name, bid) for name, bid in live_terms(auction, bsp, seen=seen).items()}
    cells = [{name: trimmed(text) for name, text in row.items()} for row in rows]
    idle = {n for n, row in enumerate(cells, 1) if not any(map(row.get, ("bid_id", "mw", "price")))}
    _name_rows(cells, idle, taken=base)
    fixed = {"market": auction.series.code, "delivery_date": str(auction.delivery_date)}
    raw = [
        RawRow(number, [fixed.get(column.name) or row.get(column.name, "") for column in COLUMNS])
        for number, row in enumerate(cells, 1)
    ]
    table = parse_rows(raw, dict(enumerate(COLUMNS)))
    stated, faults = entries_of(table)
    faults = [fault for fault in faults if fault.row not in idle]
    entries = [
        entry
        for entry in stated
        if replace(entry, row=None) != base.get(entry.bid_id) and (entry.mw or entry.bid_id in base)
    ]
    deleted = base.keys() - {row.get("bid_id") for row in cells}
    entries += [replace(base[name], mw=Decimal(0)) for name in sorted(deleted)]
    part = plan_part(auction, entries, bsp, now, faults)
    unusual = unusual_prices(part, bsp, now)
    return Reading(
        entries=entries,
        faults=sorted(faults, key=lambda fault: fault.row or 0),
        warnings=[Fault(unusual[e.bid_id], e.row, "price") for e in entries if e.bid_id in unusual],
        part=part,
        left_mw={
            row.number: mw(left)
            for row in (*table.rows, *table.faulty_rows)
            if (left := _left_mw(row, part, bsp)) is not None
        },
    )


def _name_rows(rows: Sequence[TextRow], idle: set[int], *, taken: Mapping[str, object]) -> None:
    """A bid without an id is named for its place and time.

    The name does not depend on what others have sent since, so sending the grid twice adds no bid twice.
    """
    names = {row.get("bid_id", "") for row in rows}
    for number, row in enumerate(rows, 1):
        if not row.get("bid_id") and number not in idle:
            parts = (row.get("area", "").upper(), row.get("product", "").lower(), row.get("start", ""))
            row["bid_id"] = free_name(" ".join(" ".join(parts).split())[:80] or "bid", names, taken)
            names.add(row["bid_id"])


def _left_mw(row: Row, part: Part, bsp: Company) -> Decimal | None:
    values = row.values
    if not values.keys() >= {"area", "product", "start", "end"}:
        return None
    starts, ends = period_edges(part.auction.periods)
    start, end = span_of(values["start"], values["end"])
    if start not in starts or end not in ends or starts[start] >= ends[end]:
        return None
    place = Place(bsp.code, values["product"].lower(), values["area"], values.get("sub_area", ""))
    for known in part.portfolio.room.prequalified:  # a sub-area may be typed in any letter case
        if known._replace(sub_area=known.sub_area.lower()) == place._replace(sub_area=place.sub_area.lower()):
            place = known
    return part.portfolio.left_mw(place, range(starts[start], ends[end]))
