"""When each row of a price table holds, across clock changes."""

import re
from collections import Counter
from collections.abc import Sequence
from datetime import UTC, date, datetime, timedelta, tzinfo
from itertools import pairwise
from typing import NamedTuple

from marketportal.markets.clock import market_date
from tabular import Cell, Unreadable, quoted
from tabular.times import DateOrder, date_order, parse_datetime

_DASH = re.compile(r" [-–] ")


class Period(NamedTuple):
    start: datetime  # in UTC
    minutes: int


class Skipped(Unreadable):
    """A time that the spring change leaves out. ENTSO-E's older exports have an empty row for it."""


_Edges = tuple[datetime, datetime | None]


def periods_of_rows(
    cells: Sequence[Cell], zones: Sequence[str], clock: tzinfo | None
) -> list[Period | Unreadable]:
    """Each cell is a start, or `start - end`. `clock` is the time zone of those that name none."""
    parts = {cell: _DASH.split(cell, maxsplit=1) if isinstance(cell, str) else [cell] for cell in set(cells)}
    order = date_order(part for both in parts.values() for part in both)
    edges = {cell: _edges(both, order) for cell, both in parts.items()}
    rows = [(zone, edges[cell]) for zone, cell in zip(zones, cells, strict=True)]
    starts = [(zone, found[0]) for zone, found in rows if not isinstance(found, Unreadable)]
    minutes_of_day = _resolutions(starts, clock)
    shown = (start.replace(tzinfo=None) for _, start in starts)
    newest_first = sum((a > b) - (a < b) for a, b in pairwise(shown)) > 0
    seen: Counter[tuple[str, datetime]] = Counter()
    periods: list[Period | Unreadable] = []
    for zone, found in reversed(rows) if newest_first else rows:
        if isinstance(found, Unreadable):
            periods.append(found)
            continue
        start, end = found
        # The autumn hour that comes twice without a mark is in summer time the first time.
        fold = seen[zone, start.replace(tzinfo=None)] % 2
        seen[zone, start.replace(tzinfo=None)] += 1
        periods.append(
            _period(start.replace(fold=fold), end, clock, minutes_of_day[zone, _day(start, clock)])
        )
    return periods[::-1] if newest_first else periods


def _edges(parts: Sequence[Cell], order: DateOrder | None) -> _Edges | Unreadable:
    if isinstance(parts[0], Unreadable):
        return parts[0]
    if parts[0] == "":
        return Unreadable("a value is required")
    # Only ENTSO-E writes spans. It puts the day first, and a spreadsheet leaves such text alone.
    order = order or ("day first" if len(parts) == 2 else None)
    try:
        start, *end = (parse_datetime(part, order=order) for part in parts)
    except ValueError as error:
        return Unreadable(str(error))
    return start, end[0] if end else None


def _day(start: datetime, clock: tzinfo | None) -> date:
    return market_date(start.replace(tzinfo=start.tzinfo or clock or UTC))


def _resolutions(starts: Sequence[tuple[str, datetime]], clock: tzinfo | None) -> dict[tuple[str, date], int]:
    """By zone and day, since the day-ahead market went from hours to quarters from one day to the next."""
    minutes: dict[tuple[str, date], int] = {}
    for zone, start in starts:
        key = zone, _day(start, clock)
        minutes[key] = min({0: 60, 30: 30}.get(start.minute, 15), minutes.get(key, 60))
    return minutes


def _period(start: datetime, end: datetime | None, clock: tzinfo | None, minutes: int) -> Period | Unreadable:
    local_zone, shown = start.tzinfo or clock, start.replace(tzinfo=None)
    if local_zone is None:
        return Unreadable("the time zone is not named: add UTC or CET to the column's heading")
    instant = start.replace(tzinfo=local_zone).astimezone(UTC)
    if instant.astimezone(local_zone).replace(tzinfo=None) != shown:
        return Skipped(f"{shown:%Y-%m-%d %H:%M} does not exist, since the clocks go forward")
    if end is not None:
        length = end.replace(tzinfo=None) - shown
        minutes = length // timedelta(minutes=1) % 60 or 60  # a clock change adds or takes a whole hour
        step = timedelta(minutes=minutes)
        true_end = (instant + step).astimezone(end.tzinfo or clock or local_zone).replace(tzinfo=None)
        if minutes not in (15, 30, 60) or end.replace(tzinfo=None) not in (true_end, shown + step):
            return Unreadable(f"the period from {quoted(shown)} is not 15, 30 or 60 minutes long")
    return Period(instant, minutes)
