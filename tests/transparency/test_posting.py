"""Posting, against a stand-in on this machine."""

import threading
import time
from contextlib import suppress
from datetime import timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from django.urls import reverse
from django.utils import timezone

from marketportal.accounts.models import Role
from marketportal.publications.models import Withholding
from marketportal.transparency import sending, tasks
from marketportal.transparency.models import Posting
from marketportal.transparency.posting import claim_due
from tests import portal
from tests.crosszonal import frr
from tests.portal import DAY
from tests.transparency.reading import ask, cooperation, documents, many_bids, texts

TOKEN = "made-up-token"


def acknowledged(code, text=""):
    reason = f"<Reason><code>{code}</code><text>{text}</text></Reason>"
    return f'<Acknowledgement_MarketDocument xmlns="urn:x">{reason}</Acknowledgement_MarketDocument>'


class Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        document = self.rfile.read(int(self.headers["Content-Length"]))
        self.server.received.append(document)
        self.server.authorization = self.headers["Authorization"]
        status, body = self.server.answer(document)
        with suppress(OSError):  # the portal may have given up
            self.send_response(status)
            self.send_header("Content-Type", "text/html" if body == "<p>Sign in" else "text/xml")
            self.send_header("Location", "/elsewhere")
            self.end_headers()
            for part in [body] if isinstance(body, str) else body:
                self.wfile.write(part.encode())

    def log_message(self, *args):
        pass


@pytest.fixture
def platform(settings, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(tasks.post_documents, "delay", tasks.post_documents)
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.received, server.answer = [], lambda document: (200, acknowledged("A01"))
        server.address = {"url": f"http://127.0.0.1:{server.server_port}/in", "token": TOKEN}
        settings.POST_TO = {"ENTSOE": server.address}
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture
def auction(markets, clock):
    """It has two documents, both for SE4."""
    auction = many_bids(2)
    clock.move_to(auction.final_at, tick=False)
    portal.user(portal.tso("SE"), Role.OPERATOR).notifications.all().delete()
    return auction


def told():
    return list(portal.user(portal.tso("SE"), Role.OPERATOR).notifications.values_list("subject", flat=True))


def kinds(platform):
    return [texts(document, "type")[0] for document in platform.received]


def test_nothing_is_posted_without_an_address(auction):
    tasks.sweep()

    assert not Posting.objects.exists()
    assert "No address is set" in frr.operator().get(reverse("admin:transparency_posting_changelist")).text


def test_the_documents_of_the_api_are_posted_once(platform, auction, client, clock):
    tasks.sweep()
    clock.shift(timedelta(hours=1))
    tasks.sweep()
    tasks.post_documents(Posting.objects.get(state="delivered").pk)

    assert platform.received == documents(ask(client, "A81")) + documents(ask(client, "A15"))
    assert (platform.authorization, told()) == (f"Bearer {TOKEN}", [])


def test_nucs_gets_the_nordic_markets_and_nobody_gets_old_results(platform, markets, settings):
    settings.POST_TO["NUCS"] = platform.address
    auction, _ = many_bids(1), cooperation()

    assert claim_due(now=auction.final_at + timedelta(8)) == []
    claim_due(now=auction.final_at)
    assert sorted(Posting.objects.values_list("platform", "auction__series__code")) == [
        ("ENTSOE", "afrr"),
        ("ENTSOE", "fcr-cooperation"),
        ("NUCS", "afrr"),
    ]


def test_failures_wait_ever_longer_and_the_rest_follows(platform, auction, clock):
    platform.answer = lambda document: (503 if b"A15" in document else 202, "")
    waits = []
    for _ in range(8):
        tasks.sweep()
        tasks.sweep()
        waits.append((Posting.objects.get().due_at - timezone.now()) / timedelta(minutes=1))
        clock.shift(timedelta(minutes=waits[-1]))
    assert waits == [1, 2, 4, 8, 16, 32, 64, 64]
    assert told() == [f"The posting of {auction} to ENTSO-E keeps failing"]

    platform.answer = lambda document: (200, "")
    tasks.sweep()
    assert kinds(platform) == ["A81"] + ["A15"] * 9
    assert Posting.objects.values_list("state", "answer", "due_at").get() == ("delivered", "", None)


def test_a_rejection_waits_for_an_operator(platform, auction, clock):
    platform.answer = lambda document: (
        200,
        acknowledged("A02", "<![CDATA[<b>No</b>]]>") if b"A81" in document else "",
    )
    tasks.sweep()
    clock.shift(timedelta(1))
    tasks.sweep()
    url, retry = reverse("admin:transparency_posting_changelist"), {"action": "try_again"}
    retry["_selected_action"] = Posting.objects.get(state="rejected").pk

    assert kinds(platform) == ["A81", "A15"]
    assert told() == [f"The posting of {auction} to ENTSO-E was rejected"]
    assert "A02 &lt;b&gt;No&lt;/b&gt;" in frr.operator().get(url).text
    assert frr.said(frr.operator("FR").post(url, retry))[0].startswith("Queued 0 of 1.")

    platform.answer = lambda document: (200, acknowledged("A01"))
    frr.operator("SE").post(url, retry)
    tasks.sweep()
    assert (kinds(platform), Posting.objects.get().state) == (["A81", "A15", "A81"], "delivered")


def test_a_lost_task_is_queued_again_and_one_under_way_is_not_doubled(platform, auction, clock, monkeypatch):
    (key,) = claim_due(now=timezone.now())
    assert claim_due(now=timezone.now()) == []
    clock.shift(timedelta(minutes=5))
    sent = []
    monkeypatch.setattr(
        "marketportal.transparency.posting.send", lambda *_, **__: sent.append(tasks.post_documents(key))
    )

    tasks.sweep()

    assert len(sent) == 2


def test_bids_follow_as_a_revision_once_they_are_no_longer_withheld(platform, markets, clock):
    portal.demand("SE4", 5, "afrr", "down")
    frr.offer("afrr", "SE4", 5, 77, "down")
    clock.move_to(many_bids(1).final_at, tick=False)
    where = {"area": portal.area("SE4"), "product": portal.product("afrr", "down")}
    Withholding.objects.create(**where, first_day=DAY, last_day=DAY, entered_at=timezone.now())
    tasks.sweep()
    clock.shift(timedelta(30))
    Withholding.objects.update(lifted_at=timezone.now())
    tasks.sweep()

    _, first, second = platform.received
    assert [texts(each, "flowDirection.direction") for each in (first, second)] == [["A01"], ["A01", "A02"]]
    assert [texts(each, "revisionNumber") for each in (first, second)] == [["1"], ["2"]]
    assert texts(first, "mRID")[0] == texts(second, "mRID")[0]


def trickle():
    for _ in range(100):
        time.sleep(0.05)
        yield " "


@pytest.mark.parametrize(
    ("answer", "error", "cause"),
    [
        (lambda _: (401, ""), sending.Unavailable, "status 401. Check the token."),
        (lambda _: (429, ""), sending.Unavailable, "status 429"),
        (lambda _: (302, ""), sending.Unavailable, "status 302"),
        (lambda _: (200, "<p>Sign in"), sending.Unavailable, "a web page"),
        (lambda _: (200, "x" * 2**21), sending.Unavailable, "too long"),
        (lambda _: (400, "<broken"), sending.Rejected, "status 400"),
        (lambda _: (400, acknowledged("999", f"Bad {TOKEN}")), sending.Rejected, "999 Bad …"),
        (lambda _: (200, acknowledged("A03")), sending.Rejected, "A03"),
    ],
)
def test_replies_that_are_no_delivery(platform, answer, error, cause):
    platform.answer = answer

    with pytest.raises(error, match=cause):
        sending.send(b"<a/>", **platform.address)


@pytest.mark.parametrize("answer", [lambda _: (200, trickle()), lambda _: (time.sleep(3) or 200, "")])
def test_a_slow_platform_is_given_up(platform, monkeypatch, answer):
    monkeypatch.setattr(sending, "TIMEOUT_SECONDS", 0.2)
    platform.answer = answer

    with pytest.raises(sending.Unavailable, match=r"too slow|Timeout"):
        sending.send(b"<a/>", **platform.address)


def test_a_platform_that_is_down(platform):
    platform.shutdown()
    platform.server_close()

    with pytest.raises(sending.Unavailable, match=r"^There was no reply \(ConnectionError\)\.$"):
        sending.send(b"<a/>", **platform.address)
