"""Instants and durations as the documents spell them."""

import re
from contextlib import suppress
from datetime import UTC, datetime, timedelta

from tabular import quoted

_INSTANT = re.compile(r"2[01]\d\d-\d\d-\d\dT\d\d:\d\d(:\d\d(\.\d{1,9})?)?(Z|[+-]\d\d:\d\d)", re.ASCII)
_DURATION = re.compile(
    r"P(?:0Y)?(?:0M)?(?:(\d{1,3})D)?(?:T(?:(\d{1,4})H)?(?:(\d{1,5})M)?(?:(\d{1,6})(?:\.0+)?S)?)?", re.ASCII
)


def to_the_minute(instant: datetime) -> str:
    return f"{instant.astimezone(UTC):%Y-%m-%dT%H:%MZ}"


def to_the_second(instant: datetime) -> str:
    return f"{instant.astimezone(UTC):%Y-%m-%dT%H:%M:%SZ}"


def duration(length: timedelta) -> str:
    minutes = length // timedelta(minutes=1)
    return f"PT{minutes // 60}H" if minutes > 60 and not minutes % 60 else f"PT{minutes}M"


def read_instant(text: str) -> datetime:
    """In UTC. Seconds and an offset leave no doubt, so they are taken; a time without a zone is not."""
    if _INSTANT.fullmatch(text):
        with suppress(ValueError):
            return datetime.fromisoformat(text).astimezone(UTC)
    raise ValueError(f"{quoted(text)} is not a time in UTC such as 2027-01-13T23:00Z")


def read_duration(text: str) -> timedelta:
    match = _DURATION.fullmatch(text)
    if not match or not any(match.groups()):
        raise ValueError(f"{quoted(text)} is not a duration such as PT15M or PT4H")
    days, hours, minutes, seconds = (int(part or 0) for part in match.groups())
    return timedelta(days=days, hours=hours, minutes=minutes, seconds=seconds)
