"""Market time: CET/CEST clock times, and the periods of a day with 23, 24 or 25 hours. No Django."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from functools import cached_property, lru_cache
from itertools import groupby, pairwise
from typing import Literal, Self, TypeVar
from zoneinfo import ZoneInfo

T = TypeVar("T")

CET = ZoneInfo("Europe/Brussels")
_DAY_MINUTES = 24 * 60
_CLOCK = re.compile(r"([0-9]{1,2})(?:[:.]([0-9]{2})(?::00)?)?\s*([AB]?)")


@dataclass(frozen=True, slots=True)
class Clock:
    """A clock time from 00:00 to 24:00. The repeated autumn hour is marked A, and then B."""

    minutes: int
    repeat: str = ""

    @classmethod
    def parse(cls, text: str) -> Self:
        if match := _CLOCK.fullmatch(text.strip().upper()):
            hour, minute = int(match[1]), int(match[2] or 0)
            if minute < 60 and hour * 60 + minute <= _DAY_MINUTES:
                return cls(hour * 60 + minute, match[3])
        raise ValueError(f"“{text}” is not a clock time such as 08:00, 24:00 or 02:00A")

    @classmethod
    def of(cls, instant: datetime) -> Self:
        local = instant.astimezone(CET)
        repeated = local.replace(fold=0).utcoffset() != local.replace(fold=1).utcoffset()
        return cls(local.hour * 60 + local.minute, "AB"[local.fold] if repeated else "")

    def __str__(self) -> str:
        return f"{self.minutes // 60:02}:{self.minutes % 60:02}{self.repeat}"

    def as_end(self) -> "Clock":
        """At the end of a span, midnight is the end of the day."""
        return self if self.minutes else Clock(_DAY_MINUTES, self.repeat)

    def instant(self, day: date) -> datetime:
        """The instant in UTC, or a ValueError where this time is ambiguous or wrong on that day.

        The spring change happens at 02:00, which is therefore the same instant as 03:00.
        """
        first, second = self._readings(day)
        if first < second and not self.repeat:
            raise ValueError(f"{self} occurs twice on {day}: write {self}A or {self}B")
        if first >= second and self.repeat:
            raise ValueError(f"{Clock(self.minutes)} is not repeated on {day}: leave out the {self.repeat}")
        if first > second and self.minutes % 60:
            raise ValueError(f"{self} does not exist on {day}, when the clocks go forward")
        return self.nearest_instant(day)

    def nearest_instant(self, day: date) -> datetime:
        """The instant in UTC on any day: a repeated time is its first, and a skipped one is the change."""
        first, second = self._readings(day)
        if first > second:
            return first.replace(minute=0)
        return second if self.repeat == "B" else first

    def _readings(self, day: date) -> tuple[datetime, datetime]:
        return _readings(day, self.minutes)


@lru_cache(maxsize=4096)
def _readings(day: date, minutes: int) -> tuple[datetime, datetime]:
    local = datetime.combine(day, time(), CET) + timedelta(minutes=minutes)
    return local.astimezone(UTC), local.replace(fold=1).astimezone(UTC)


@dataclass(frozen=True)
class Period:
    """A delivery period, numbered from 0 within its day. It excludes its end."""

    index: int
    start: datetime
    end: datetime

    @cached_property
    def start_clock(self) -> Clock:
        return Clock.of(self.start)

    @cached_property
    def end_clock(self) -> Clock:
        return Clock.of(self.end).as_end()

    def __str__(self) -> str:
        return span_label(self.start, self.end)


def span_label(start: datetime, end: datetime) -> str:
    return f"{Clock.of(start)}–{Clock.of(end).as_end()}"


def runs_of(periods: Sequence[Period], values: Sequence[T]) -> Iterator[tuple[str, T]]:
    """Each run of periods with one value, as its span and that value."""
    for value, run in groupby(periods, key=lambda period: values[period.index]):
        members = list(run)
        yield span_label(members[0].start, members[-1].end), value


@lru_cache(maxsize=1024)
def periods_of(day: date, period_minutes: int) -> tuple[Period, ...]:
    """Periods longer than an hour follow the clock, so the first is shorter or longer on a day of change."""
    if period_minutes > 60:
        edges = [Clock(m).nearest_instant(day) for m in range(0, _DAY_MINUTES + 1, period_minutes)]
    else:
        start, step = Clock(0).instant(day), timedelta(minutes=period_minutes)
        count = (Clock(_DAY_MINUTES).instant(day) - start) // step
        edges = [start + index * step for index in range(count + 1)]
    return tuple(Period(index, start, end) for index, (start, end) in enumerate(pairwise(edges)))


def overlaps(periods: Sequence[Period], others: Sequence[Period]) -> list[list[int]]:
    """For each period, the indices of the others that share some time with it."""
    return [
        [each.index for each in others if each.start < one.end and one.start < each.end] for one in periods
    ]


def market_date(instant: datetime) -> date:
    return instant.astimezone(CET).date()


def market_time(
    instant: datetime, precision: Literal["minutes", "seconds", "milliseconds"] = "minutes"
) -> str:
    """An instant as people read it: 2027-01-13 08:00 CET."""
    local = instant.astimezone(CET)
    return f"{local.replace(tzinfo=None).isoformat(' ', precision)} {local.tzname()}"
