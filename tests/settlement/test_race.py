"""Two people who issue at once get no duplicate and leave no gap."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial

import pytest
from django.db import IntegrityError, connection

from settlement import issuing
from settlement.models import Invoice
from tests.auctions.test_gate_race import in_own_connection
from tests.settlement import months

pytestmark = [pytest.mark.django_db(transaction=True), pytest.mark.usefixtures("drafted")]


def at_once(monkeypatch, *drafts):
    """Each takes its number, and waits for the other to have one too before it stores anything."""
    both_have_one, next_serial = threading.Barrier(2), issuing._next_serial
    both_are_ready, issue = threading.Barrier(2), issuing._issue

    def issue_together(*args, **kwargs):
        both_are_ready.wait(60)
        return issue(*args, **kwargs)

    def slow_next_serial(*args):
        serial = next_serial(*args)
        with suppress(threading.BrokenBarrierError):
            both_have_one.wait(2)  # under the lock the other cannot get here, and this times out
        return serial

    monkeypatch.setattr(issuing, "_issue", issue_together)
    monkeypatch.setattr(issuing, "_next_serial", slow_next_serial)
    months.finance("DE")
    with ThreadPoolExecutor(2) as threads:
        return list(threads.map(in_own_connection, [partial(months.issue, draft) for draft in drafts]))


def two_drafts():
    return months.invoice("alpha", "DE"), months.invoice("DE", "fcr-cooperation")


def numbers():
    return sorted(Invoice.objects.exclude(status="draft").values_list("number", flat=True))


def test_two_drafts_get_consecutive_numbers(monkeypatch):
    at_once(monkeypatch, *two_drafts())
    assert numbers() == ["DE-2027-00001", "DE-2027-00002"]


def test_one_draft_is_issued_once(monkeypatch):
    draft, _ = two_drafts()
    outcomes = at_once(monkeypatch, draft, draft)
    assert sorted((len(each.issued), len(each.refusals)) for each in outcomes) == [(0, 1), (1, 0)]
    assert numbers() == ["DE-2027-00001"]


def test_control_without_the_lock_both_take_the_same_number(monkeypatch):
    if connection.vendor == "sqlite":
        pytest.skip("SQLite runs one transaction at a time, with or without the lock")
    monkeypatch.setattr(issuing, "lock", lambda *rows, shared=False: None)
    with pytest.raises(IntegrityError, match="one_invoice_per_number"):
        at_once(monkeypatch, *two_drafts())
