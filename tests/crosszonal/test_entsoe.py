"""The scheduled fetch, against a stand-in for the Transparency Platform on this machine."""

import threading
import time
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

import pytest

from marketportal.accounts.models import Role
from marketportal.crosszonal import entsoe, tasks
from marketportal.crosszonal.models import PriceDay
from marketportal.markets.models import Area
from tests import portal
from tests.crosszonal import frr
from tests.portal import NOW

TOKEN = "made-up-token"
TODAY, TOMORROW = date(2027, 1, 11), date(2027, 1, 12)
NO_DATA = (
    "<Acknowledgement_MarketDocument><Reason><code>999</code><text>No matching data found for Data item"
    "</text></Reason></Acknowledgement_MarketDocument>"
)


def document(query, until=None, zone=None):
    start, end = (datetime.strptime(f"{query[key]}Z", "%Y%m%d%H%M%z") for key in ("periodStart", "periodEnd"))
    return (
        "<Publication_MarketDocument><type>A44</type><TimeSeries>"
        f"<in_Domain.mRID>{zone or query['in_Domain']}"
        "</in_Domain.mRID><currency_Unit.name>EUR</currency_Unit.name><curveType>A03</curveType><Period>"
        f"<timeInterval><start>{start:%Y-%m-%dT%H:%MZ}</start><end>{until or end:%Y-%m-%dT%H:%MZ}</end>"
        "</timeInterval><resolution>PT60M</resolution><Point><position>1</position>"
        "<price.amount>61.5</price.amount></Point></Period></TimeSeries></Publication_MarketDocument>"
    )


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        query = dict(parse_qsl(urlsplit(self.path).query))
        self.server.queries.append(query)
        status, body = self.server.answer(query)
        with suppress(OSError):  # the portal may have given up
            self.send_response(status)
            self.end_headers()
            for part in [body] if isinstance(body, str) else body:
                self.wfile.write(part.encode())

    def log_message(self, *args):
        pass


@pytest.fixture
def platform(markets, settings, monkeypatch):
    """Only DK2 and SE4 have an EIC code to ask with."""
    Area.objects.exclude(code__in=["DK2", "SE4"]).update(eic="")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.queries, server.answer = [], lambda query: (200, document(query))
        settings.ENTSOE_TOKEN, settings.ENTSOE_URL = TOKEN, f"http://127.0.0.1:{server.server_port}/api"
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()


def fetch(now=NOW):
    return entsoe.fetch_missing_prices(now=now)


def test_nothing_is_asked_without_a_token(platform, settings):
    settings.ENTSOE_TOKEN = ""
    assert (fetch(), platform.queries) == ([], [])


def test_missing_days_are_fetched_once_and_uploaded_ones_stay(platform):
    frr.prices(TODAY, zones=["DK2"])
    assert fetch() == fetch() == []
    assert len(platform.queries) == 2
    assert platform.queries[0] == {
        "securityToken": TOKEN,
        "documentType": "A44",
        "contract_MarketAgreement.type": "A01",
        "in_Domain": "10YDK-2--------M",
        "out_Domain": "10YDK-2--------M",
        "periodStart": "202612112300",
        "periodEnd": "202701122300",
    }
    days = {row.day: set(row.quarters) for row in PriceDay.objects.filter(area__code="DK2")}
    assert (len(days), days[TODAY], days[TOMORROW]) == (32, {"40.00"}, {"61.50"})


@pytest.mark.parametrize("status", [200, 400])
def test_prices_that_are_published_late_come_with_a_later_round(platform, status):
    platform.answer = lambda query: (200, document(query, until=datetime(2027, 1, 11, 23, tzinfo=UTC)))
    assert fetch() == []
    platform.answer = lambda query: (status, NO_DATA)
    assert fetch() == []
    assert not PriceDay.objects.filter(day=TOMORROW).exists()
    platform.answer = lambda query: (200, document(query))
    assert fetch(NOW + timedelta(hours=1)) == []
    assert platform.queries[-1]["periodStart"] == "202701112300"
    assert PriceDay.objects.filter(day=TOMORROW, complete=True).count() == 2


def silent(query):
    time.sleep(0.5)
    return 200, document(query)


def trickle():
    for _ in range(20):
        time.sleep(0.03)
        yield " "


@pytest.mark.parametrize(
    ("answer", "cause", "requests"),
    [
        (lambda query: (401, "Unauthorized"), "Check the token", 1),
        (lambda query: (503, "<html>Maintenance</html>"), "status 503", 1),
        (silent, "did not answer (ReadTimeout)", 1),
        (lambda query: (200, trickle()), "too slow", 1),
        (lambda query: (200, ""), "DK2: ", 2),
        (lambda query: (200, document(query)[:300]), "DK2: ", 2),
        (lambda query: (200, document(query, zone="10YFI-1--------U")), "is for FI", 2),
    ],
)
def test_a_failure_stores_nothing_and_is_told_once(platform, monkeypatch, caplog, answer, cause, requests):
    if "Timeout" in cause or "slow" in cause:
        monkeypatch.setattr(entsoe, "TIMEOUT_SECONDS", 0.25)
    dane, platform.answer = portal.user(portal.tso("DK"), Role.OPERATOR), answer
    tasks.fetch_prices()
    tasks.fetch_prices()
    told = dane.notifications.get().body
    assert cause in told
    assert TOKEN not in told + caplog.text
    assert len(platform.queries) == 2 * requests
    assert not PriceDay.objects.exists()
