"""Periods, rows or days that follow one another without a gap. No Django."""

from collections.abc import Callable, Iterable
from datetime import date
from itertools import groupby
from typing import TypeVar

T = TypeVar("T")


def in_a_row(items: Iterable[T], number: Callable[[T], int]) -> list[list[T]]:
    """Split the items wherever the next one's number is not one higher."""
    runs = groupby(enumerate(items), lambda nth: number(nth[1]) - nth[0])
    return [[item for _, item in run] for _, run in runs]


def day_spans(days: Iterable[date]) -> str:
    """Sorted days in words: “2027-01-01 to 2027-01-03, 2027-01-07”."""
    runs = in_a_row(days, date.toordinal)
    return ", ".join(f"{run[0]} to {run[-1]}" if run[1:] else str(run[0]) for run in runs)
