"""The forecast value of cross-zonal capacity to the day-ahead market. No Django.

Article 6 of the Methodology for the market-based allocation process of cross-zonal capacity for the
exchange of balancing capacity for the Nordic CCR.
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from datetime import date, datetime, timedelta
from decimal import ROUND_HALF_UP, Decimal
from functools import cache, lru_cache
from typing import TypeVar

from marketportal.markets.clock import Clock, market_date, periods_of

T = TypeVar("T")

FIRST_MARK_UP = 1
HIGHEST_MARK_UP = 5
NO_SPREAD_VALUE = Decimal("0.10")
ERROR_DAYS = 30

_DROPPED_PERCENT = 5
_QUARTER = timedelta(minutes=15)
_CENT = Decimal("0.01")


class NoReferenceDay(LookupError):
    """No day before the delivery day has prices for every zone."""


class PriceHistory:
    """The days on which each of a market's zones has a price for the whole day.

    `prices` are (zone, start, minutes, EUR per MWh), such as `DayAheadPrice`. Other zones are left out.
    """

    def __init__(
        self, prices: Iterable[tuple[str, datetime, int, Decimal]], *, zones: Collection[str]
    ) -> None:
        self._prices: dict[str, dict[datetime, Decimal]] = {zone: {} for zone in zones}
        quarters_of = cache(lambda start, minutes: [start + n * _QUARTER for n in range(minutes // 15)])
        for zone, start, minutes, price in prices:
            if zone in self._prices:
                self._prices[zone].update(dict.fromkeys(quarters_of(start, minutes), price))
        counts: defaultdict[date, int] = defaultdict(int)
        for quarter in next(iter(self._prices.values()), ()):
            counts[market_date(quarter)] += all(quarter in of_zone for of_zone in self._prices.values())
        self.days = sorted(day for day, count in counts.items() if count == len(periods_of(day, 15)))

    def reference_day(self, delivery_date: date) -> date | None:
        """The latest earlier day with prices for every zone (Article 6(6))."""
        earlier = bisect_left(self.days, delivery_date)
        return self.days[earlier - 1] if earlier else None

    def positive_spreads(self, day: date, *, from_zone: str, to_zone: str) -> list[Decimal]:
        """For each quarter of one of the `days`: how much dearer `to_zone` was, or 0 (Article 6(1))."""
        sending, receiving = self._prices[from_zone], self._prices[to_zone]
        return [max(receiving[q.start] - sending[q.start], Decimal(0)) for q in periods_of(day, 15)]


def forecast_values(
    history: PriceHistory,
    *,
    from_zone: str,
    to_zone: str,
    delivery_date: date,
    mark_up: int,
    period_minutes: int = 60,
) -> list[Decimal]:
    """EUR per MW and hour in each period: the reference day's spread and the mark-up (Article 6(2), 6(5)).

    An hour's value is the mean of its quarters' values. Raises NoReferenceDay.
    """
    spreads = _reference_spreads(history, delivery_date, from_zone, to_zone)
    values = [spread + mark_up if spread else NO_SPREAD_VALUE for spread in spreads]
    return [mean.quantize(_CENT, ROUND_HALF_UP) for mean in _means(values, period_minutes // 15)]


def forecast_errors(history: PriceHistory, *, from_zone: str, to_zone: str, day: date) -> list[Decimal]:
    """By how much each hour's positive spread was underestimated, or 0 (Article 2, positive forecast error).

    Empty for a day that lacks prices or a reference day. An hour's spread is the mean of its quarters'.
    """
    if history.reference_day(day + timedelta(days=1)) != day or history.reference_day(day) is None:
        return []
    actual = _means(history.positive_spreads(day, from_zone=from_zone, to_zone=to_zone), 4)
    forecast = _means(_reference_spreads(history, day, from_zone, to_zone), 4)
    return [max(was - expected, Decimal(0)) for was, expected in zip(actual, forecast, strict=True)]


def chained_mark_up(
    history: PriceHistory,
    *,
    from_zone: str,
    to_zone: str,
    delivery_date: date,
    since: date = date.min,
    mark_up: int = FIRST_MARK_UP,
) -> int:
    """A day's mark-up, stepped each day from the `mark_up` of the delivery day `since`.

    A step needs the 30 days before its own in the history, and the reference day of the first of them.
    """
    errors = cache(lambda day: forecast_errors(history, from_zone=from_zone, to_zone=to_zone, day=day))
    for day in history.days:  # only the day after a day with prices can have a full window
        if since <= day < delivery_date:
            mark_up = _stepped(mark_up, [errors(each) for each in _window(day + timedelta(days=1))])
    return mark_up


def _window(delivery_date: date) -> list[date]:
    return [delivery_date - timedelta(days=back) for back in range(1, ERROR_DAYS + 1)]


def _stepped(mark_up: int, errors_by_day: Sequence[Sequence[Decimal]]) -> int:
    """One step toward the mean error without its highest 5 %, if that is 1 or more away (Article 6(3))."""
    if not all(errors_by_day):
        return mark_up
    errors = sorted(error for errors in errors_by_day for error in errors)
    kept = errors[: len(errors) - len(errors) * _DROPPED_PERCENT // 100]
    total = sum(kept)
    if total >= (mark_up + 1) * len(kept):
        return min(mark_up + 1, HIGHEST_MARK_UP)
    if total <= (mark_up - 1) * len(kept):
        return max(mark_up - 1, FIRST_MARK_UP)
    return mark_up


def _reference_spreads(history: PriceHistory, day: date, from_zone: str, to_zone: str) -> list[Decimal]:
    """For each quarter of a day, the positive spread at the same clock time of its reference day."""
    reference = history.reference_day(day)
    if reference is None:
        raise NoReferenceDay(f"No day before {day} has day-ahead prices for every zone.")
    spreads = history.positive_spreads(reference, from_zone=from_zone, to_zone=to_zone)
    return at_same_clock_time(spreads, reference, day)


def at_same_clock_time(quarters: Sequence[T], reference: date, day: date) -> list[T]:
    """The reference day's quarters laid on those of another day.

    An hour that the reference day has twice is its first, and one that it lacks borrows the hour before.
    """
    by_clock = dict(reversed(list(zip(_clock_minutes(reference), quarters, strict=True))))
    return [by_clock[minutes if minutes in by_clock else minutes - 60] for minutes in _clock_minutes(day)]


@lru_cache(maxsize=1024)
def _clock_minutes(day: date) -> tuple[int, ...]:
    return tuple(Clock.of(quarter.start).minutes for quarter in periods_of(day, 15))


def _means(values: Sequence[Decimal], size: int) -> list[Decimal]:
    return [sum(values[at : at + size], Decimal(0)) / size for at in range(0, len(values), size)]
