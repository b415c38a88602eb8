import json
from datetime import timedelta
from decimal import Decimal

import pytest
from django.urls import reverse
from msgspec.structs import replace

from clearing.cooperation import auction as cooperation
from clearing.engine import clear
from clearing.files import read_case, to_json
from marketportal.accounts.models import Role
from marketportal.auctions import runs, tasks
from marketportal.auctions.gate import close_gate
from marketportal.auctions.models import Run
from marketportal.markets.models import Auction
from tests import portal
from tests.portal import entry, submit


@pytest.fixture
def auction(markets, eager):
    alpha = portal.bsp()
    portal.prequalify(alpha)
    submit(alpha, entry("a", 10, "20.05", end="08:00"))
    return portal.auction()


@pytest.fixture
def operator(markets):
    return portal.signed_in(portal.tso("DE"), Role.OPERATOR)


def sweep_at(clock, auction, seconds):
    clock.move_to(auction.gate_closes_at + timedelta(seconds=seconds))
    tasks.sweep()
    auction.reload()
    return auction.state


def test_the_sweep_closes_the_gate_and_clears_once(auction, clock):
    assert sweep_at(clock, auction, -1) == "open"
    assert sweep_at(clock, auction, 10) == "final"
    tasks.clear(auction.pk)
    tasks.publish(auction.pk)
    assert auction.runs.count() == 1
    assert [(line.period, line.mw, line.amount) for line in auction.obligations.order_by("period")] == [
        (0, 10, Decimal("200.50")),
        (1, 10, Decimal("200.50")),
    ]


def test_a_sheet_received_in_time_is_stored_during_the_grace(auction, clock):
    assert sweep_at(clock, auction, 5) == "open"
    submit(portal.bsp(), entry("slow"), at=auction.gate_closes_at - timedelta(seconds=1))
    sweep_at(clock, auction, 10)
    assert auction.obligations.filter(bid_name="slow").exists()


def test_the_bsp_sees_its_award_and_is_told(auction):
    trader = portal.signed_in(portal.bsp())
    portal.clear(auction)
    page = trader.get(auction.url("auction")).text
    assert all(text in page for text in ("accepted", "20.05", "401.00 EUR"))
    assert "Your awards are paid 401.00 EUR." in trader.get(reverse("inbox")).text


def test_a_result_that_the_verifier_rejects_is_never_published(auction, clock, operator, monkeypatch):
    honest = cooperation.clear
    with monkeypatch.context() as patch:
        patch.setattr(cooperation, "clear", lambda case, **how: replace(honest(case, **how), cost=Decimal(1)))
        assert [sweep_at(clock, auction, seconds) for seconds in (10, 13, 16, 19)] == ["closed"] * 4
    assert [run.state for run in auction.runs.all()] == ["failed"] * runs.AUTOMATIC_ATTEMPTS
    assert not auction.obligations.exists()
    assert "20.05" not in operator.get(auction.url("result")).text
    assert "failed, and nothing was published" in operator.get(reverse("admin:index")).text

    assert "Clear again" in operator.get(reverse("admin:markets_auction_change", args=[auction.pk])).text
    operator.post(reverse("admin:clear_again", args=[auction.pk]), {"time_limit_seconds": 60})
    assert sweep_at(clock, auction, 22) == "final"
    assert Run.final_of(auction).time_limit_seconds == 60


def test_a_lost_run_is_taken_up_again(auction, clock):
    close_gate(auction, now=auction.gate_closes_at)
    auction.runs.create(started_at=auction.gate_closes_at, alive_at=auction.gate_closes_at)
    assert sweep_at(clock, auction, 59) == "closed"
    assert sweep_at(clock, auction, 60) == "final"
    assert [run.state for run in auction.runs.all()] == ["failed", "final"]


def test_a_slow_run_that_comes_second_changes_nothing(auction, clock, monkeypatch):
    def overtaken(case, **options):
        monkeypatch.setattr(runs, "clear", clear)
        sweep_at(clock, Auction.objects.get(pk=auction.pk), 700)
        return clear(case, **options)

    monkeypatch.setattr(runs, "clear", overtaken)
    sweep_at(clock, auction, 10)
    assert [run.state for run in auction.runs.all()] == ["failed", "final"]
    assert auction.obligations.count() == 2


def test_an_auction_waits_for_the_one_that_it_builds_on(markets):
    first, second = portal.auction("nordic-fcr-1"), portal.auction("nordic-fcr-2")
    close_gate(second, now=second.gate_closes_at)
    runs.clear_auction(second)
    assert not second.runs.exists()
    portal.clear(first)
    assert runs.due_for_clearing() == [second]


def test_the_downloaded_case_clears_to_the_stored_result(auction, operator):
    portal.clear(auction)
    run = Run.final_of(auction)
    case, result = (
        operator.get(reverse(f"admin:run_{part}", args=[run.pk])).content for part in ("case", "result")
    )
    assert json.loads(to_json(clear(read_case(case)))) == json.loads(result)
    outsider = portal.signed_in(portal.tso("NO"), Role.OPERATOR)
    assert outsider.get(reverse("admin:run_case", args=[run.pk])).status_code == 403


@pytest.mark.parametrize(("training", "status", "state"), [(True, 302, "closed"), (False, 403, "open")])
def test_a_gate_closes_by_hand_in_training_mode_only(auction, operator, settings, training, status, state):
    settings.TRAINING_MODE = training
    page = operator.get(reverse("admin:markets_auction_change", args=[auction.pk])).text
    assert ("Close the gate now" in page) == training
    assert operator.post(reverse("admin:close_gate", args=[auction.pk])).status_code == status
    auction.reload()
    assert auction.state == state


def test_health_needs_a_recent_sweep(markets, client, clock):
    assert client.get("/healthz").status_code == 503
    tasks.sweep()
    assert client.get("/healthz").text == "the workers for clearings are silent"
    tasks.probe_clearings()
    assert client.get("/healthz").status_code == 200
    clock.shift(31)
    assert client.get("/healthz").status_code == 503


def test_a_run_that_is_cut_short_shows_its_gap(auction, operator, monkeypatch):
    def hurried(case, **options):
        result = clear(case, **options)
        return replace(result, bound=result.cost * Decimal("0.98"), cut_short=True)

    monkeypatch.setattr(runs, "clear", hurried)
    portal.clear(auction)
    assert "no result can cost less than 392.98 EUR" in operator.get(reverse("inbox")).text
    page = operator.get(reverse("admin:markets_auction_change", args=[auction.pk])).text
    assert all(text in page for text in ("2.0000 %", "Cut short after 300 s"))
