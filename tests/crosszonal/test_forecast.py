import io
import json
from datetime import date, timedelta
from decimal import Decimal

import pytest
from django.core.management import CommandError, call_command

from marketportal.crosszonal.forecast import (
    NoReferenceDay,
    PriceHistory,
    chained_mark_up,
    forecast_errors,
    forecast_values,
)
from marketportal.crosszonal.management.commands import czc_values
from marketportal.crosszonal.price_files import read_prices
from marketportal.markets.clock import periods_of
from tests.crosszonal.shared_files import shared

BORDER = {"from_zone": "A", "to_zone": "B"}
DAY, SPRING, AUTUMN = date(2027, 1, 14), date(2027, 3, 28), date(2027, 10, 31)
ONE_DAY = timedelta(days=1)


def prices(day, spread, minutes=60):
    """A costs 10, and B that and `spread(period)`."""
    periods = periods_of(day, minutes)
    return [
        *(("A", period.start, minutes, Decimal(10)) for period in periods),
        *(("B", period.start, minutes, 10 + Decimal(spread(period.index))) for period in periods),
    ]


def history(*days):
    return PriceHistory([price for day in days for price in day], zones=["A", "B"])


def values(known, day, **options):
    return forecast_values(known, **BORDER, delivery_date=day, mark_up=2, **options)


def test_only_a_positive_spread_gets_the_mark_up():
    known = history(prices(DAY, lambda hour: hour - 1))
    assert values(known, DAY + ONE_DAY)[:4] == [Decimal("0.1"), Decimal("0.1"), 3, 4]
    assert values(known, DAY + ONE_DAY, period_minutes=15)[8:13] == [3, 3, 3, 3, 4]


def test_an_hour_is_the_mean_of_its_quarters_values():
    known = history(prices(DAY, lambda quarter: ["-5", "0", "1", "1.02"][quarter % 4], 15))
    assert values(known, DAY + ONE_DAY) == [Decimal("1.56")] * 24  # (0.1 + 0.1 + 3 + 3.02) / 4 = 1.555


@pytest.mark.parametrize(
    ("reference", "day", "first_hours", "count"),
    [
        (SPRING - ONE_DAY, SPRING, [0, 1, 3, 4], 23),
        (SPRING, SPRING + ONE_DAY, [0, 1, 1, 2], 24),
        (AUTUMN - ONE_DAY, AUTUMN, [0, 1, 2, 2], 25),
        (AUTUMN, AUTUMN + ONE_DAY, [0, 1, 2, 4], 24),
    ],
)
def test_clock_changes(reference, day, first_hours, count):
    known = history(prices(reference, lambda hour: hour + 1))
    assert [value - 3 for value in values(known, day)[:4]] == first_hours
    assert (len(values(known, day)), len(values(known, day, period_minutes=15))) == (count, 4 * count)


def test_the_reference_day_is_the_latest_with_every_price():
    known = history(prices(DAY, abs), prices(DAY + ONE_DAY, abs)[:-1], prices(DAY + 3 * ONE_DAY, abs))
    assert known.reference_day(DAY + 3 * ONE_DAY) == DAY
    assert PriceHistory(prices(DAY, abs), zones=["A", "B", "C"]).days == []
    with pytest.raises(NoReferenceDay):
        values(known, DAY)


def test_an_error_is_an_underestimate_of_the_positive_spread():
    known = history(
        prices(DAY, lambda h: [-4, 5, 2][h % 3]), prices(DAY + ONE_DAY, lambda h: [3, 1, 7][h % 3])
    )
    assert forecast_errors(known, **BORDER, day=DAY + ONE_DAY)[:3] == [3, 0, 5]
    assert forecast_errors(known, **BORDER, day=DAY) == []


def rising(error, days=31):
    """Up to DAY, with the same error in every hour."""
    return history(
        *(prices(DAY - n * ONE_DAY, lambda _, n=n: Decimal(error) * (99 - n)) for n in range(1, days + 1))
    )


@pytest.mark.parametrize(
    ("error", "previous", "expected"),
    [("3", 2, 3), ("2.99", 2, 2), ("1.01", 2, 2), ("1", 2, 1), ("0", 1, 1), ("50", 1, 2), ("50", 5, 5)],
)
def test_the_daily_step(error, previous, expected):
    assert (
        chained_mark_up(rising(error), **BORDER, delivery_date=DAY, since=DAY - ONE_DAY, mark_up=previous)
        == expected
    )


@pytest.mark.parametrize(("spikes", "expected"), [(36, 1), (37, 2)])
def test_the_highest_five_percent_are_dropped(spikes, expected):
    def spread(back, hour):
        return 9000 * (back == 2 or (back == 4 and hour < spikes - 24))

    known = history(*(prices(DAY - n * ONE_DAY, lambda hour, n=n: spread(n, hour)) for n in range(1, 32)))
    assert chained_mark_up(known, **BORDER, delivery_date=DAY) == expected


def test_the_chain_moves_once_there_are_thirty_days_of_errors():
    assert [chained_mark_up(rising(50, n), **BORDER, delivery_date=DAY) for n in (30, 31, 33)] == [1, 2, 4]
    assert chained_mark_up(rising(50, 33), **BORDER, delivery_date=DAY + 9 * ONE_DAY) == 4


def test_the_published_quarter():
    published = read_prices(shared("data/prices/nordic-12-zones-2023q2.csv").read_bytes())
    known = PriceHistory(published, zones={price.zone for price in published})
    examples = [
        json.loads(line) for line in shared("examples/forecast-values.jsonl").read_text().splitlines()
    ]
    assert examples
    for example in examples:
        case = {"from_zone": example["from"], "to_zone": example["to"]}
        case["delivery_date"] = date.fromisoformat(example["date"])
        mark_up = chained_mark_up(known, **case)
        assert mark_up == example["mark_up"]
        assert list(map(float, forecast_values(known, **case, mark_up=mark_up))) == example["values"]


def test_czc_values(tmp_path):
    for zone, price in (("SE3", 10), ("SE4", 12.5)):
        rows = "".join(f"2027-01-13 {hour}:00,{price}\n" for hour in range(24))
        (tmp_path / zone).write_text(f"hour_start_cet,{zone}\n{rows}")

    def run(*arguments):
        output = io.StringIO()
        call_command(czc_values.Command(), *tmp_path.iterdir(), "--from", "se3", *arguments, stdout=output)
        return json.loads(output.getvalue())

    assert run("--to", "SE4", "--date", "2027-01-14") == {"mark_up": 1, "values": [3.5] * 24}
    with pytest.raises(CommandError, match="No prices for FI"):
        run("--to", "FI", "--date", "2027-01-14")
    with pytest.raises(CommandError, match="No day before 2027-01-13"):
        run("--to", "SE4", "--date", "2027-01-13")
