"""A bid that arrives as the gate closes is either acknowledged and in the case, or refused."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pytest
from django.db import connection

from marketportal.bids import submission
from marketportal.bids.models import Bid
from marketportal.bids.offers import stored_bid_id
from marketportal.locking import lock
from tabular import InputError
from tests import portal

pytestmark = pytest.mark.django_db(transaction=True)


@pytest.fixture
def alpha(markets):
    company = portal.bsp()
    portal.prequalify(company, mw=10)
    portal.auction()
    return company


def in_own_connection(work):
    try:
        return work()
    finally:
        connection.close()


def overlap(monkeypatch, company, rival):
    """Run `rival` while a submission has passed its checks and is about to be stored."""
    checked, rival_done, store = threading.Event(), threading.Event(), submission._store

    def slow_store(*args):
        if not checked.is_set():
            checked.set()
            rival_done.wait(2)  # under the lock the rival cannot finish, and this times out
        store(*args)

    def run_rival():
        checked.wait(30)
        try:
            return rival()
        finally:
            rival_done.set()

    monkeypatch.setattr(submission, "_store", slow_store)
    with ThreadPoolExecutor(2) as threads:
        first = threads.submit(in_own_connection, lambda: portal.submit(company, portal.entry("last", 10)))
        second = threads.submit(in_own_connection, run_rival)
        return first.result(), second.result()


@pytest.fixture(params=[True, False], ids=["locked", "control without the lock"])
def locked(request, monkeypatch):
    if not request.param:
        if connection.vendor == "sqlite":
            pytest.skip("SQLite runs one transaction at a time, with or without the lock")
        monkeypatch.setattr(submission, "lock", lambda *rows, shared=False: None)
    return request.param


def test_the_gate_waits_for_a_bid_that_is_being_stored(alpha, monkeypatch, locked):
    receipt, result = overlap(monkeypatch, alpha, lambda: portal.clear(portal.auction()))
    in_case = {stored_bid_id(name) for name in result.accepted} == {receipt.bids.get().pk}
    assert in_case == locked


def test_two_submissions_at_once_do_not_pass_the_prequalified_mw(alpha, monkeypatch, locked):
    def another():
        with suppress(InputError):
            portal.submit(alpha, portal.entry("other", 10))

    overlap(monkeypatch, alpha, another)
    assert Bid.objects.count() == (1 if locked else 2)


def test_a_bid_received_in_time_is_refused_once_the_gate_has_closed(alpha):
    portal.clear(portal.auction())
    with pytest.raises(InputError, match="closed on"):
        portal.submit(alpha, portal.entry(), at=portal.NOW)


def test_a_lock_needs_a_transaction(alpha):
    with pytest.raises(RuntimeError):
        lock(alpha)
