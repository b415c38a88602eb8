"""Logs, metrics, and how often the workers are asked."""

import json
import logging
import threading
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest
from django.db import IntegrityError, connection
from prometheus_client.parser import text_string_to_metric_families

from marketportal.auctions import runs, tasks
from marketportal.locking import try_alone
from marketportal.operations.logs import JsonFormatter
from tests import portal


@pytest.fixture
def lines(caplog, monkeypatch):
    monkeypatch.setenv("ENTSOE_API_TOKEN", "made-up-token")
    monkeypatch.setenv("EMAIL_URL", "smtp://portal:made%2Fup@mail.example")
    caplog.set_level(logging.INFO, "marketportal")
    return lambda: [json.loads(JsonFormatter().format(record)) for record in caplog.records]


def test_a_request_is_logged_without_its_path(markets, client, lines):
    client.get("/accounts/password/reset/key/1-madeupkey/?code=madeupcode")
    trader = portal.signed_in(portal.bsp())
    trader.get("/receipts/")
    invited, own = (line for line in lines() if line["message"] == "request")
    assert "madeup" not in str(invited)
    assert (invited["person"], own["person"]) == (None, portal.bsp().people.get().pk)
    assert (own["method"], own["route"], own["status"]) == ("GET", "/receipts/", 200)


@pytest.mark.parametrize(
    ("error", "logged"),
    [
        (IntegrityError("Failing row contains (10 MW, 20.05)"), "IntegrityError"),
        (
            OSError("no route to /api?securityToken=made-up-token"),
            "OSError: no route to /api?securityToken=[secret]",
        ),
        (OSError("made/up is not the password"), "OSError: [secret] is not the password"),
    ],
)
def test_an_error_is_logged_without_bids_or_secrets(lines, error, logged):
    try:
        raise error
    except Exception:
        logging.getLogger("celery").exception(
            "Task %(name)s raised: %(exc)s", {"name": "a", "exc": repr(error)}
        )
    (line,) = lines()
    assert (line["message"], line["error"]) == ("Task a raised: see error", logged)
    assert __file__ in line["stack"][0]


@pytest.mark.parametrize(("token", "header"), [("", "Bearer "), ("made-up", ""), ("made-up", "Bearer øther")])
def test_metrics_need_the_token(db, client, settings, token, header):
    settings.METRICS_TOKEN = token
    assert client.get("/metrics", headers={"Authorization": header}).status_code == 401


@pytest.fixture
def asked(monkeypatch):
    """The auctions that the workers were asked to clear."""
    asked = []
    monkeypatch.setattr(tasks.clear, "delay", asked.append)
    return asked


def test_metrics_follow_a_gate_to_its_result(markets, clock, client, settings, asked):
    settings.METRICS_TOKEN, auction = "made-up", portal.auction()

    def at(seconds):
        clock.move_to(auction.gate_closes_at + timedelta(seconds=seconds))
        text = client.get("/metrics", headers={"Authorization": "Bearer made-up"}).text
        return {
            sample.name.removeprefix("marketportal_") + sample.labels.get("le", ""): sample.value
            for family in text_string_to_metric_families(text)
            for sample in family.samples
            if sample.labels.get("auction", "fcr-cooperation") == "fcr-cooperation"
        }

    assert at(-1)["next_gate_timestamp_seconds"] == auction.gate_closes_at.timestamp()
    assert at(20)["gate_overdue_seconds"] == 20
    tasks.sweep()
    waiting = at(1820)
    assert [waiting[f"{name}_seconds"] for name in ("gate_overdue", "result_overdue")] == [0, 20]
    assert waiting["queue_silent_seconds"] == 1800
    runs.clear_auction(auction)
    done = at(1821)
    assert (done["result_overdue_seconds"], done["clearing_seconds_count"]) == (0, 1)
    assert (done["clearing_wait_seconds_sum"], done["clearing_wait_seconds_bucket600.0"]) == (1800, 0)


def test_a_due_clearing_is_asked_for_once_and_again_in_case_that_was_lost(markets, clock, asked):
    auction, counts = portal.auction(), []
    for seconds in (10, 13, 24, 25, 28):
        clock.move_to(auction.gate_closes_at + timedelta(seconds=seconds))
        tasks.sweep()
        counts.append(len(asked))
    assert counts == [1, 1, 1, 2, 2]
    assert auction.runs.get().state == "queued"


@pytest.mark.django_db(transaction=True)
@pytest.mark.parametrize("other_process", [False, True])
def test_a_job_that_is_running_is_not_started_again(monkeypatch, other_process):
    if other_process and connection.vendor == "sqlite":
        pytest.skip("SQLite knows of no other process")

    def gets_it():
        if other_process:
            monkeypatch.setattr("marketportal.locking._IN_THIS_PROCESS", {"job": threading.RLock()})
        with try_alone("job", everywhere=other_process) as alone:
            pass
        connection.close()
        return alone

    with ThreadPoolExecutor(1) as thread:
        with try_alone("job", everywhere=other_process) as alone:
            assert alone
            assert not thread.submit(gets_it).result()
        assert thread.submit(gets_it).result()
