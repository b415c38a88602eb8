import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from datetime import timedelta

import pytest
from django.db import connection
from django.utils import timezone

from clearing.watch import OutOfTime
from marketportal.accounts.models import Role
from marketportal.explanations import asking, proving
from marketportal.explanations.asking import TooMany, ask_for_proof, skipped_or_404
from marketportal.explanations.models import Proof
from marketportal.explanations.proving import proofs_to_send, work_out
from marketportal.markets.models import Auction
from tests import portal
from tests.api.programs import program
from tests.auctions.test_gate_race import in_own_connection
from tests.explanations.skipping import auction_with_a_skipped_bid
from tests.portal import NOW, bsp

MINUTE = timedelta(minutes=1)


@pytest.fixture
def big(markets):
    return auction_with_a_skipped_bid().bids.get(name="big")


def ask(bid, period=0, now=NOW):
    return ask_for_proof(skipped_or_404(bsp(), bid=bid.pk, period=period), trader=portal.user(bsp()), now=now)


def sweep():
    for proof in proofs_to_send(now=timezone.now()):
        work_out(proof, now=timezone.now())


def test_a_program_asks_twice_and_gets_one_rounded_proof_that_leaves_the_result_alone(big):
    client, runs = program(bsp()), list(big.auction.runs.values())
    path = client.get("/api/v1/results/").json()["results"][0]["reasons"][1]["proof"]
    assert client.get(path).status_code == 404
    assert [client.post(path).status_code for _ in range(2)] == [202, 202]
    assert client.get(path).json()["state"] == "waiting"

    sweep()

    again = client.post(path)
    assert (again.status_code, Proof.objects.get().period) == (200, 1)
    assert [again.json()[name] for name in ("finding", "added_cost", "text")] == [
        *("costs_more", "190.00", "With this bid the auction would cost about 190 EUR more.")
    ]
    assert list(big.auction.runs.values()) == runs


@pytest.mark.parametrize(
    ("caller", "path", "asked"),
    [(portal.signed_in, "/bids/{}/proofs/{}/", 302), (program, "/api/v1/results/{}/proofs/{}/", 202)],
)
def test_only_a_trader_asks_and_only_for_an_own_skipped_bid_of_a_final_result(big, caller, path, asked):
    own, dear = path.format(big.pk, 0), big.auction.bids.get(name="dear")
    for other in (path.format(dear.pk, 0), path.format(big.pk, 2), path.format(10**30, 10**30)):
        assert caller(bsp()).post(other).status_code == 404
    assert caller(bsp(), Role.READER).post(own).status_code == 403
    assert caller(bsp("beta")).post(own).status_code == 404
    assert not Proof.objects.exists()

    assert caller(bsp()).post(own).status_code == asked
    assert caller(bsp(), Role.READER).get(own).status_code == 200
    assert caller(bsp("beta")).get(own).status_code == 404
    Auction.objects.update(state=Auction.State.REVIEW)
    assert caller(bsp()).get(own).status_code == 404


def test_the_limit_is_the_companys_and_ends_after_a_day(big, settings):
    settings.PROOFS_PER_DAY = 1
    first = ask(big, now=timezone.now() - 60 * MINUTE)
    refused = program(bsp()).post(f"/api/v1/results/{big.pk}/proofs/1/")
    assert refused.status_code == 429
    assert int(refused["Retry-After"]) == pytest.approx(23 * 3600, abs=60)
    assert "Ask again after" in portal.signed_in(bsp()).post(f"/bids/{big.pk}/proofs/1/", follow=True).text
    assert ask(big) == first
    assert asking.recent_requests(bsp("beta"), now=NOW) == []
    assert ask(big, 1, now=first.asked_at + timedelta(1)) != first


def test_a_lost_task_is_sent_again_and_a_second_one_does_nothing(big):
    proof = ask(big)
    assert [proofs_to_send(now=NOW + n * MINUTE) for n in (0, 0.5, 2)] == [[proof.pk], [], [proof.pk]]
    work_out(proof.pk, now=NOW)
    work_out(proof.pk, now=NOW)
    assert Proof.objects.values_list("state", "attempts").get() == ("done", 1)
    assert proofs_to_send(now=NOW + 60 * MINUTE) == []


def test_a_proof_whose_worker_dies_is_tried_three_times_and_can_then_be_asked_for_anew(big, monkeypatch):
    def die(*args, **kwargs):
        raise SystemExit

    monkeypatch.setattr(proving, "force", die)
    proof = ask(big)
    for now in (NOW + n * 5 * MINUTE for n in range(3)):
        assert proofs_to_send(now=now) == [proof.pk]
        with pytest.raises(SystemExit):
            work_out(proof.pk, now=now)
        assert proofs_to_send(now=now + 2 * MINUTE) == []
    assert "of at most 120 s" in portal.signed_in(bsp()).get(f"/bids/{big.pk}/proofs/0/").text
    assert proofs_to_send(now=NOW + 15 * MINUTE) == []
    assert Proof.objects.get().state == "failed"
    assert ask(big) != proof


@pytest.mark.parametrize(("error", "words"), [(OutOfTime, "no result in 120 s"), (ValueError, "could not")])
def test_a_failure_is_shown_without_the_errors_own_text(big, monkeypatch, error, words):
    def fail(*args, **kwargs):
        raise error("secret two")

    monkeypatch.setattr(proving, "force", fail)
    ask(big)
    sweep()
    page = portal.signed_in(bsp()).get(f"/bids/{big.pk}/proofs/0/").text
    assert (words in page, "secret" in page, "Ask for the proof" in page) == (True, False, True)


@pytest.mark.django_db(transaction=True)
@pytest.mark.parametrize("locked", [True, False], ids=["locked", "control without the lock"])
def test_two_requests_at_once_do_not_pass_the_limit(big, settings, monkeypatch, locked):
    if not locked:
        if connection.vendor == "sqlite":
            pytest.skip("SQLite runs one transaction at a time, with or without the lock")
        monkeypatch.setattr(asking, "lock", lambda *rows: None)
    settings.PROOFS_PER_DAY, both, count = 1, threading.Barrier(2), asking.recent_requests
    portal.user(bsp())

    def count_together(*args, **kwargs):
        counted = count(*args, **kwargs)
        with suppress(threading.BrokenBarrierError):
            both.wait(1 if locked else 60)  # under the lock the other cannot get here
        return counted

    def request(period):
        with suppress(TooMany):
            ask(big, period)

    monkeypatch.setattr(asking, "recent_requests", count_together)
    with ThreadPoolExecutor(2) as pool:
        for future in [pool.submit(in_own_connection, lambda t=t: request(t)) for t in (0, 1)]:
            future.result()
    assert Proof.objects.count() == (1 if locked else 2)
