from datetime import timedelta
from decimal import Decimal
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from threading import Event, Thread

import pytest

from marketportal.markets import rates
from marketportal.markets.models import ExchangeRate
from marketportal.markets.tasks import fetch_ecb_rates
from tests.markets.desk import Desk, refused, saved
from tests.portal import NOW

DAILY = "Date, USD, SEK, \n08 January 2027, 1.0900, 11.2500, \n"
HISTORY = "Date,USD,SEK,\n2027-01-08,1.09,11.25,\n2027-01-07,1.09,11.3,\n2027-01-06,1.09,N/A,\n"
XML = (
    '<gesmes:Envelope xmlns:gesmes="http://www.gesmes.org/xml/2002-08-01" '
    'xmlns="http://www.ecb.int/vocabulary/2002-08-01/eurofxref">'
    "<Cube><Cube time='{}'><Cube currency='SEK' rate='11.25'/></Cube></Cube></gesmes:Envelope>"
)


def test_both_layouts_upload_and_a_correction_counts_from_then_on(markets, clock):
    desk = Desk("SE")
    saved(desk.upload(DAILY, "exchangerate"))
    saved(desk.upload(HISTORY, "exchangerate"))
    assert ExchangeRate.objects.count() == 2
    clock.move_to(later := NOW + timedelta(hours=1))
    saved(desk.upload(DAILY.replace("11.2500", "11.26"), "exchangerate"))
    assert [ExchangeRate.known_at(at) for at in (NOW, later)] == [Decimal("11.25"), Decimal("11.26")]


def test_refused_uploads_store_nothing(markets):
    refused(Desk("SE").upload(HISTORY.replace("11.3", "0.09"), "exchangerate"), "cannot be a rate")
    refused(Desk("SE").upload(DAILY.replace("08 J", "12 J"), "exchangerate"), "still to come")
    refused(Desk("FR").upload(DAILY, "exchangerate"), "a market that takes bids in SEK")
    assert not ExchangeRate.objects.exists()


@pytest.fixture
def ecb(markets, settings, monkeypatch):
    """A stand-in on this machine. Its `reply` is a status and a body, or None to keep the portal waiting."""
    finished = Event()

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            server.calls += 1
            if server.reply is None:
                finished.wait(5)
                return
            self.send_response(server.reply[0])
            self.end_headers()
            self.wfile.write(server.reply[1].encode())

        def log_message(self, *args):
            pass

    server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    server.calls = 0
    Thread(target=server.serve_forever, args=[0.01]).start()
    settings.ECB_RATES_URL = f"http://127.0.0.1:{server.server_port}/eurofxref-daily.xml"
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    yield server
    finished.set()
    server.shutdown()
    server.server_close()


def test_the_fetch_stores_a_rate_once_and_only_where_it_is_set_up(ecb, settings):
    operator, ecb.reply = Desk("SE").operator, (200, XML.format("2027-01-08"))
    fetch_ecb_rates(), fetch_ecb_rates()
    assert ExchangeRate.objects.get().sek_per_eur == Decimal("11.25")
    settings.ECB_RATES_URL = ""
    fetch_ecb_rates()
    assert (ecb.calls, operator.notifications.count()) == (2, 0)


@pytest.mark.parametrize(
    ("reply", "cause"),
    [
        ((200, ""), "empty"),
        ((200, "<html><body>Maintenance</body></html>"), "failed"),
        ((503, XML.format("2027-01-11")), "503"),
        (None, "timed out"),
        ((200, XML.format("2027-01-08")), "no newer rate"),
    ],
)
def test_a_bad_reply_changes_nothing_and_a_stale_rate_warns_once_a_day(ecb, clock, monkeypatch, reply, cause):
    desk, outsider, ecb.reply = Desk("SE"), Desk("FR"), reply
    if reply is None:
        monkeypatch.setattr(rates, "TIMEOUT_SECONDS", 0.1)
    saved(desk.upload(DAILY, "exchangerate"))
    fetch_ecb_rates()
    assert not desk.operator.notifications.exists()
    clock.move_to(NOW + timedelta(3))
    fetch_ecb_rates(), fetch_ecb_rates()
    assert cause in desk.operator.notifications.get().body
    assert (ExchangeRate.objects.count(), outsider.operator.notifications.count()) == (1, 0)
