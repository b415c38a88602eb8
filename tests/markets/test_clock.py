from datetime import UTC, date, datetime, timedelta
from itertools import pairwise

import pytest

from marketportal.markets.clock import Clock, market_date, market_time, periods_of, runs_of

SPRING, PLAIN, AUTUMN = date(2027, 3, 28), date(2027, 1, 14), date(2027, 10, 31)


@pytest.mark.parametrize(("day", "hours"), [(SPRING, 23), (PLAIN, 24), (AUTUMN, 25)])
def test_periods_fill_the_day_without_gaps(day, hours):
    for minutes, count in (15, 4 * hours), (60, hours), (240, 6):
        periods = periods_of(day, minutes)
        assert len(periods) == count
        assert periods[-1].end - periods[0].start == timedelta(hours=hours)
        assert all(one.end == other.start for one, other in pairwise(periods))
    first, second, *_ = periods_of(day, 240)
    assert (str(first), first.end - first.start) == ("00:00–04:00", timedelta(hours=hours - 20))
    assert second.end - second.start == timedelta(hours=4)


def test_labels_around_the_changes():
    assert [str(period) for period in periods_of(SPRING, 60)[1:3]] == ["01:00–03:00", "03:00–04:00"]
    assert [str(p) for p in periods_of(AUTUMN, 60)[1:4]] == ["01:00–02:00A", "02:00A–02:00B", "02:00B–03:00"]
    assert str(periods_of(PLAIN, 15)[-1]) == "23:45–24:00"


@pytest.mark.parametrize(
    ("text", "day", "cause"),
    [
        ("02:00", AUTUMN, "occurs twice"),
        ("02:00A", PLAIN, "is not repeated"),
        ("02:15", SPRING, "does not exist"),
        ("24:01", PLAIN, "is not a clock time"),
        ("8:60", PLAIN, "is not a clock time"),
    ],
)
def test_a_time_that_names_no_single_instant_is_refused(text, day, cause):
    with pytest.raises(ValueError, match=cause):
        Clock.parse(text).instant(day)


def test_instants():
    assert Clock.parse("2.30b").instant(AUTUMN) == datetime(2027, 10, 31, 1, 30, tzinfo=UTC)
    assert Clock.parse("02:30A").instant(AUTUMN) == datetime(2027, 10, 31, 0, 30, tzinfo=UTC)
    assert Clock.parse("02:30").nearest_instant(SPRING) == Clock.parse("3").instant(SPRING)
    late = datetime(2027, 6, 30, 22, tzinfo=UTC)
    assert (market_date(late), market_time(late)) == (date(2027, 7, 1), "2027-07-01 00:00 CEST")


def test_runs_join_equal_neighbours():
    runs = runs_of(periods_of(PLAIN, 240), [1, 1, 2, 1, 1, 1])
    assert list(runs) == [("00:00–08:00", 1), ("08:00–12:00", 2), ("12:00–24:00", 1)]
