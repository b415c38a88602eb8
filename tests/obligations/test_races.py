"""No MW is moved twice, and no repurchase slips past the second gate. Each test has a control."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pytest
from django.db import connection

from marketportal.obligations import calls, days, repurchases, transfers
from marketportal.obligations.models import Obligation, TransferPart
from tabular import InputError
from tests import portal
from tests.auctions.test_gate_race import in_own_connection
from tests.obligations import nordic
from tests.obligations.nordic import DAWN, MORNING_BEFORE, SECOND, order, total

pytestmark = pytest.mark.django_db(transaction=True)


@pytest.fixture(params=[True, False], ids=["locked", "control without the lock"])
def locked(request, monkeypatch):
    if not request.param:
        if connection.vendor == "sqlite":
            pytest.skip("SQLite runs one transaction at a time, with or without the lock")
        for module in (calls, days, repurchases, transfers):
            monkeypatch.setattr(module, "lock", lambda *rows, shared=False: None)
    return request.param


@pytest.fixture
def overlap(monkeypatch, locked):
    """Run `rival` while `work` has done all of its checks, and has not committed."""

    def overlap(module, work, rival):
        checked, rival_done, notify = threading.Event(), threading.Event(), module.notify

        def slow_notify(*args, **kwargs):
            if not checked.is_set():
                checked.set()
                rival_done.wait(1 if locked else 60)  # under the lock the rival cannot finish
            notify(*args, **kwargs)

        def run_rival():
            checked.wait(60)
            try:
                with suppress(InputError):
                    return rival()
            finally:
                rival_done.set()

        monkeypatch.setattr(module, "notify", slow_notify)
        with ThreadPoolExecutor(2) as threads:
            first, second = (threads.submit(in_own_connection, each) for each in (work, run_rival))
            return first.result(), second.result()

    return overlap


@pytest.mark.parametrize(
    ("one", "other"), [("repurchase", "repurchase"), ("transfer", "transfer"), ("transfer", "repurchase")]
)
def test_two_requests_at_once_do_not_take_the_same_mw(alpha, beta, overlap, locked, one, other):
    requests = {
        "repurchase": lambda: repurchases.repurchase(order(alpha, 6), now=MORNING_BEFORE),
        "transfer": lambda: transfers.propose(order(alpha, 6), receiver=beta, now=MORNING_BEFORE),
    }
    overlap(repurchases if one == "repurchase" else transfers, requests[one], requests[other])
    taken = sum(TransferPart.objects.values_list("mw", flat=True)) - total(alpha, "mw", kind="repurchase")
    assert taken == (6 if locked else 12)


def test_two_reports_at_once_do_not_take_the_same_mw(alpha, overlap, locked):
    nordic.clear(SECOND)
    overlap(calls, *[lambda: calls.report(order(alpha, 6), now=DAWN)] * 2)
    assert total(alpha, "mw", period=8) == (4 if locked else -2)


def test_two_approvals_at_once_do_not_pass_the_receivers_mw(alpha, beta, overlap, locked):
    one, other = nordic.agreed(order(alpha, 4), beta), nordic.agreed(order(alpha, 4), beta)
    overlap(
        transfers,
        lambda: transfers.approve(one, by=nordic.operator(), now=MORNING_BEFORE),
        lambda: transfers.approve(other, by=nordic.operator(), now=MORNING_BEFORE),
    )
    assert total(beta, "mw") == (4 if locked else 8)


def test_the_second_gate_waits_for_a_repurchase_that_is_being_stored(alpha, overlap, locked):
    _, result = overlap(
        repurchases,
        lambda: repurchases.repurchase(order(alpha, 1), now=MORNING_BEFORE),
        lambda: portal.clear(portal.auction(SECOND)),
    )
    assert result.repurchase_charges == ({"alpha": 15} if locked else {})
    assert Obligation.objects.filter(provisional=True).exists() != locked
