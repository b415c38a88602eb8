from datetime import date, timedelta
from decimal import Decimal

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from marketportal.markets.models import Demand
from tests import portal
from tests.crosszonal.frr import SPRING
from tests.portal import entry
from tests.publications.public import rows

PAGE = "/markets/fcr-cooperation/history/"


@pytest.fixture
def clear_day(markets, clock):
    Demand.objects.all().delete()
    portal.demand("DE", 20)
    portal.prequalify(alpha := portal.bsp())

    def clear_day(day, *bids):
        clock.move_to((auction := portal.auction(day=day)).gate_opens_at)
        portal.submit(alpha, *(entry(bid[2], *bid, delivery_date=day) for bid in bids))
        portal.clear(auction)

    return clear_day


def test_means_are_weighted_by_time_and_a_day_without_a_result_is_a_gap(clear_day, client):
    clear_day(SPRING, (20, 10, "00:00", "04:00"), (10, 80, "04:00", "08:00"))  # 3 and 4 of its 23 hours
    clear_day(SPRING + timedelta(2), (20, "0.07", "00:00", "04:00"))
    portal.auction(day=SPRING + timedelta(3))

    def germany(key, step):
        return [row["de"] for row in rows(PAGE, key, f"?first=2027-03-28&last=2027-03-31&step={step}")]

    # Prices: (3 x 10 + 4 x 80) / 7 and (350 + 4 x 0.07) / 11. Volumes: 100 / 23, 80 / 24 and 180 / 47.
    assert germany("prices", "day") == [50, Decimal("0.07")]
    assert germany("prices", "month") == [Decimal("31.84")]
    assert (germany("lowest", "month"), germany("highest", "month")) == ([Decimal("0.07")], [80])
    assert germany("volumes", "day") == [Decimal("4.3"), Decimal("3.3")]
    assert germany("volumes", "month") == [Decimal("3.8")]
    assert germany("prices", "period") == [10, 80, *[None] * 4, Decimal("0.07"), *[None] * 5]
    chart = client.get(PAGE, {"step": "day"}).context["history"].charts[0]
    assert chart.labels == ["2027-03-28", "2027-03-29", "2027-03-30"]
    assert chart.traces[0].values == (50, None, Decimal("0.07"))


def test_the_number_of_queries_does_not_grow_with_the_days(clear_day, client):
    def counts():
        for step in "period", "day", "month":
            with CaptureQueriesContext(connection) as queries:
                assert client.get(PAGE, {"step": step}).context["history"].charts
            yield len(queries)

    clear_day(date(2027, 2, 1), (20, 10, "00:00", "04:00"))
    few = list(counts())
    for day in 2, 3, 4:
        clear_day(date(2027, 2, day), (20, 10, "00:00", "04:00"))
    assert list(counts()) == few


@pytest.mark.parametrize(
    ("query", "cause"),
    [
        ("first=2027-02-02&last=2027-02-01", "The last day is before the first."),
        ("first=2027-02-30", "Enter a valid date."),
        ("last=0001-01-01", "Choose a day from 2000 to 2199."),
        ("first=2026-01-01&step=period", "This step is for at most 31 days."),
        ("product=up", "Select a valid choice."),
    ],
)
def test_a_wrong_span_is_refused_with_its_cause(markets, client, query, cause):
    for path in PAGE, f"{PAGE}prices.csv":
        response = client.get(f"{path}?{query}")
        assert (response.status_code, cause in response.text) == (400, True)


def test_the_widest_span_without_results_says_so(markets, client):
    assert "No result is final" in client.get(PAGE, {"first": "2000-01-01", "last": "2199-12-31"}).text
