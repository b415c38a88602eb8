import io
from concurrent.futures import ThreadPoolExecutor
from datetime import date, datetime, timedelta

import openpyxl
import pytest
from django.urls import reverse
from django.utils import timezone

from marketportal.crosszonal.models import DefaultLimit
from marketportal.locking import try_alone
from marketportal.markets.models import MarketSettings
from marketportal.reports import sheets
from tests import portal
from tests.crosszonal import frr
from tests.portal import DAY
from tests.reports.days import assessed, zealand


def ask(client, first_day=DAY, last_day=DAY):
    return client.get(reverse("regulators_report"), {"first_day": first_day, "last_day": last_day})


def report(client, **span):
    book = openpyxl.load_workbook(io.BytesIO(ask(client, **span).content), read_only=True)
    return {sheet.title: list(sheet.values) for sheet in book}


def rows(sheet, *start):
    """The rest of each row that has these cells in a run."""
    size = len(start)
    return [row[at + size :] for row in sheet for at in range(len(row)) if row[at : at + size] == start]


@pytest.mark.parametrize("minutes", [60, 15])
def test_a_day_with_a_raised_limit(markets, client, minutes):
    # DK2 has 10 MW of its own, so the limit of 30 MW rises to 40. The forecast was 5, and the spread is 7.
    # Each of those MW gains 9999 - 10 an hour in the balancing capacity market.
    MarketSettings.objects.filter(market__code="afrr").update(period_minutes=minutes)
    assessed(zealand(local_mw=10))
    frr.prices(DAY, DK2=47)
    book, border, periods = report(client), ("SE4", "DK2"), 24 * 60 // minutes

    assert rows(book["a Forecast by border"], *border) == [(24, 5, 7, 2, 2, 1)]
    assert rows(book["a Forecast by border"], "DK2", "SE4") == [(24, 0.1, 0, -0.1, 0.1, 0)]
    assert [row[2:] for row in rows(book["a Forecast by period"], *border)] == [(5, 7, 40)] * periods
    assert rows(book["b Raised by border"], "SE4 → DK2") == [(periods, 1, 24, 240, 10, 13.34, 13.34)]
    incidents = rows(book["b Raised limits"], "SE4 → DK2")
    assert len(incidents) == periods
    assert incidents[0][2:6] == (10, 13.34, 40, 10)
    assert incidents[0][6].startswith("Demand could not be met within the limit of 10 %.")
    for cause, mw in {"All allocated capacity": 40, "Limits raised to meet demand": 10}.items():
        effect = (24 * mw * 9989, -24 * mw * 7, 24 * mw * 9982)
        assert rows(book["Summary"], cause) == rows(book["b c Surplus by day"], cause) == [effect]
    assert rows(book["c Surplus by zone"], "Total")[0][-1] == 24 * 40 * (9989 - 5)
    assert rows(book["d Mark-ups"], *border) == [(1, 0, 24, 3)]


def test_a_raised_network_element(markets, client):
    # In one hour the cable has room for 20 MW to DK2 at 10 %, and DK2 needs 25 MW.
    sheet = "element,from,to,delivery_date,start,end,ram_mw,ptdf_SE4,ptdf_DK2\n"
    sheet += f"Cable,SE4,DK2,{DAY},07:00,08:00,100,0.5,0"
    frr.upload(frr.operator(), "element_upload", sheet)
    assessed(zealand(demand=25, local_mw=0))
    frr.prices(DAY, DK2=47)
    book = report(client)

    assert rows(book["b Raised by border"], "Element Cable") == [(1, 1, 1, 2.5, 2.5, 12.5, 12.5)]
    assert "of its RAM of 100 MW" in rows(book["b Raised limits"], "Element Cable")[0][-1]
    assert rows(book["Summary"], "Limits raised to meet demand") == [(5 * 9989, -5 * 7, 5 * 9982)]


def test_the_effect_of_a_higher_default_limit(markets, client):
    # At 12 % another 6 MW cost 10 and not 50, and the day-ahead market loses 7 on each.
    announced = timezone.now() - timedelta(20)
    DefaultLimit.objects.create(
        border=frr.border(), percent=12, first_day=DAY, reason="=1+1", announced_at=announced
    )
    assessed(zealand())
    frr.prices(DAY, DK2=47)
    book = report(client)

    assert rows(book["Summary"], "Default limits above 10 %") == [(24 * 6 * 40, -24 * 6 * 7, 24 * 6 * 33)]
    assert rows(book["c Default limits"], "SE4", "DK2")[0][1::2] == (12, "=1+1")
    assert rows(book["b Raised by border"], "No limit was raised.")


def test_the_long_day_of_autumn(markets, client, clock):
    clock.move_to(datetime.fromisoformat("2027-10-28T12:00Z"), tick=False)
    assessed(zealand(day=frr.AUTUMN))
    frr.prices(frr.AUTUMN, DK2=47)
    book = report(client, last_day=frr.AUTUMN)

    assert rows(book["Summary"], "All allocated capacity") == [(25 * 30 * 40, -25 * 30 * 7, 25 * 30 * 33)]
    assert rows(book["a Forecast by period"], "SE4", "DK2")[3][1] == "02:00B–03:00"


def test_missing_figures_are_counted_and_never_taken_as_zero(markets, client):
    portal.clear(zealand())
    book = report(client)

    assert rows(book["Summary"], "of which lack day-ahead prices")[0][0] == 1
    assert rows(book["Summary"], "of which lack computed benefits")[0][0] == 1
    assert rows(book["b c Surplus by day"], "All allocated capacity") == [(None, None, None)]
    assert rows(book["a Forecast by border"], "SE4", "DK2") == [(0, *[None] * 5)]


def test_a_span_is_limited_by_its_days_with_results(markets, client, monkeypatch):
    portal.clear(zealand())
    monkeypatch.setattr(sheets, "MAX_DAYS_BY_PERIOD", 0)
    assert "a Forecast by period" not in report(client, first_day=date.min, last_day=date.max)
    monkeypatch.setattr(sheets, "MAX_DAYS", 0)
    assert "one report holds at most 0" in ask(client).text


@pytest.mark.parametrize(
    ("span", "cause"),
    [
        ({}, "No aFRR or mFRR result from 2027-01-14 to 2027-01-14 is final."),
        ({"last_day": "2027-01-13"}, "The last day is before the first."),
        ({"first_day": "soon"}, "Enter a valid date."),
    ],
)
def test_a_span_without_a_report_is_told_why(markets, client, span, cause):
    zealand()
    response = ask(client, **span)

    assert response.status_code == 400
    assert cause in response.text


def test_one_report_is_made_at_a_time(client):
    with try_alone("regulators' report", everywhere=False), ThreadPoolExecutor(1) as other:
        response = other.submit(ask, client).result()

    assert response.status_code == 503
    assert "Another report is being made" in response.text
