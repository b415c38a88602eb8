import io
import threading
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from queue import SimpleQueue

import pytest

from marketportal.auctions.gate import close_due_gates, report_backlog
from marketportal.operations import reception
from marketportal.operations.reception import Reception
from marketportal.request_limits import MAX_REQUEST_BYTES
from marketportal.web import RECEIVED_AT
from tests import portal
from tests.portal import NOW


def post(application, stream, length):
    statuses = []
    environ = {"REQUEST_METHOD": "POST", "CONTENT_LENGTH": str(length), "wsgi.input": stream}
    body = b"".join(application(environ, lambda status, headers: statuses.append(status)))
    return statuses[0], body


def echo(environ, start_response):
    start_response("200 OK", [])
    return [environ["wsgi.input"].read(), f" at {environ[RECEIVED_AT] - NOW}".encode()]


def test_a_request_is_received_with_its_last_byte(clock):
    class Slow(io.BytesIO):
        def read(self, size):
            clock.shift(1)
            return super().read(1)

    assert post(Reception(echo, desks=1), Slow(b"bid"), 3) == ("200 OK", b"bid at 0:00:03")


def test_a_request_keeps_its_time_while_it_waits_and_the_gates_are_told(clock, monkeypatch):
    reports, free = SimpleQueue(), threading.Event()
    monkeypatch.setattr(reception, "_report", reports.put)
    monkeypatch.setattr(reception, "_REPORT_SECONDS", 0.01)
    application = Reception(echo, desks=1)
    application._desks.submit(free.wait, 60)
    with ThreadPoolExecutor(1) as thread:
        answer = thread.submit(post, application, io.BytesIO(b"bid"), 3)
        assert reports.get(timeout=60) == NOW
        clock.shift(30)
        free.set()
        assert answer.result() == ("200 OK", b"bid at 0:00:00")


def test_half_a_body_never_reaches_a_view(clock):
    assert post(Reception(echo, desks=1), io.BytesIO(b"bi"), 3)[0] == "400 Bad Request"


@pytest.mark.parametrize("length", [MAX_REQUEST_BYTES + 1, "9" * 5000, "-1", ""], ids=range(4))
def test_a_body_past_the_limit_or_without_a_length_stays_unread(clock, length):
    stream = io.BytesIO(b"bid")
    post(Reception(echo, desks=1), stream, length)
    assert stream.tell() == 0


@pytest.mark.parametrize(
    ("received", "reported", "swept", "state"),
    [
        (-1, 19, 20, "open"),
        (0, 19, 20, "closed"),  # those requests are late anyway
        (-1, 9, 20, "closed"),  # that web server has caught up, or died
        (-1, 119, 120, "closed"),
    ],
)
def test_a_gate_waits_a_while_for_a_web_server_that_is_behind(markets, received, reported, swept, state):
    auction = portal.auction()
    received, reported, swept = (
        auction.gate_closes_at + timedelta(seconds=s) for s in (received, reported, swept)
    )
    report_backlog(received, now=reported)
    close_due_gates(now=swept)
    auction.reload()
    assert auction.state == state
