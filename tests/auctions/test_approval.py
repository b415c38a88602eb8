from datetime import timedelta

import pytest
from django.urls import reverse

from marketportal.accounts.models import Role
from marketportal.auctions import approval, tasks
from marketportal.auctions.models import Run
from marketportal.markets.models import MarketSettings
from marketportal.notifications.models import Notification
from tests import portal
from tests.portal import entry, submit


@pytest.fixture
def day(markets, eager, clock):
    """aFRR and mFRR with a cheap and a dear bid each, and the operators of their TSOs."""

    class Day:
        afrr, mfrr = portal.auction("afrr"), portal.auction("mfrr")
        bsp = portal.bsp("alpha", "DK")

        def sweep(self, minutes):
            """Two sweeps at so many minutes after 07:30, since mFRR follows aFRR. Returns both states."""
            clock.move_to(self.afrr.gate_closes_at + timedelta(minutes=minutes))
            tasks.sweep()
            tasks.sweep()
            self.afrr.reload()
            self.mfrr.reload()
            return self.afrr.state, self.mfrr.state

        def post(self, tso, name, *args, **data):
            operator = portal.signed_in(portal.tso(tso), Role.OPERATOR)
            return operator.post(reverse(f"admin:{name}", args=args), data, follow=True)

        def approve(self, auction, *tsos):
            for tso in tsos:
                self.post(tso, "approve", auction.pk, Run.standing_of(auction).pk)

        def mark(self, tso, auction, *names):
            chosen = list(auction.bids.filter(name__in=names).values_list("pk", flat=True))
            return self.post(
                tso, "bids_bid_changelist", action="mark", _selected_action=chosen, reason="Grid fault"
            )

    for tso in ("DK", "FI", "NO", "SE"):
        portal.user(portal.tso(tso), Role.OPERATOR)
    portal.user(Day.bsp)
    for market in ("afrr", "mfrr"):
        portal.prequalify(Day.bsp, "DK2", market=market, product_code="up")
        portal.demand("DK2", 10, market, "up", start="00:00", end="01:00")
        place = {"market": market, "area": "DK2", "product": "up", "end": "01:00"}
        submit(Day.bsp, entry("cheap", 10, "11.11", **place), entry("dear", 10, "33.33", **place))
    return Day()


def subjects(email):
    return list(Notification.objects.filter(recipient__email=email).values_list("subject", flat=True))


def test_a_result_is_final_once_every_tso_has_approved(day, client):
    assert day.sweep(1) == ("review", "review")
    assert "11.11" not in client.get(day.afrr.url("result")).text
    assert not day.afrr.obligations.exists()
    assert subjects("trader@alpha.example") == []
    day.approve(day.afrr, "DK", "FI", "NO")
    assert day.sweep(2) == ("review", "review")
    day.approve(day.afrr, "SE")
    assert day.sweep(3) == ("final", "review")
    assert "11.11" in client.get(day.afrr.url("result")).text


def test_each_market_is_final_at_its_deadline(day):
    assert [day.sweep(minutes) for minutes in (29, 30, 39, 40)] == [
        ("review", "review"),
        ("final", "review"),
        ("final", "review"),
        ("final", "final"),
    ]


def test_a_hold_on_afrr_keeps_both_back_until_it_lapses_at_half_past_ten(day):
    day.sweep(1)
    day.approve(day.mfrr, "DK", "FI", "SE")
    assert "Checking" in day.post("NO", "hold", day.afrr.pk, reason="Checking").text
    assert day.sweep(179) == ("review", "review")
    assert day.sweep(180) == ("final", "final")


@pytest.mark.parametrize("way", ["lift", "approve"])
def test_only_its_own_tso_ends_a_hold(day, way):
    day.sweep(1)
    day.post("NO", "hold", day.afrr.pk, reason="Checking")
    for tso, state in (("DK", "review"), ("NO", "final")):
        day.post(tso, "lift_hold", day.afrr.pk) if way == "lift" else day.approve(day.afrr, tso)
        assert day.sweep(35)[0] == state


def test_a_hold_needs_a_reason_a_closed_gate_and_a_part_in_the_market(day):
    assert "has not closed" in day.post("DK", "hold", day.afrr.pk, reason="Early").text
    day.sweep(1)
    assert "This field is required" in day.post("DK", "hold", day.afrr.pk, reason=" ").text
    assert day.post("NO", "hold", day.mfrr.pk, reason="Not ours").status_code == 403
    day.sweep(30)
    assert "is final" in day.post("DK", "hold", day.afrr.pk, reason="Late").text
    assert not day.afrr.holds.exists()


def test_clearing_afrr_again_voids_both_runs_and_their_approvals(day):
    day.sweep(1)
    first = Run.standing_of(day.afrr)
    day.approve(day.afrr, "DK", "FI", "NO")
    day.post("SE", "clear_again", day.afrr.pk, time_limit_seconds=60)
    assert [run.state for run in day.mfrr.runs.all()] == ["void"]
    assert day.sweep(2) == ("review", "review")
    assert "cannot be approved: it is void" in day.post("SE", "approve", day.afrr.pk, first.pk).text
    day.approve(day.afrr, "SE")
    assert day.sweep(3) == ("review", "review")
    assert [run.state for run in day.afrr.runs.all()] == ["void", "verified"]


def test_an_unavailable_bid_is_left_out_and_its_bsp_sees_why(day):
    assert "has not closed" in day.mark("DK", day.afrr, "cheap").text
    day.sweep(1)
    assert "another TSO&#x27;s area" in day.mark("SE", day.afrr, "cheap").text
    day.mark("DK", day.afrr, "cheap")
    assert day.sweep(30)[0] == "final"
    assert [line.bid_name for line in day.afrr.obligations.all()] == ["dear"]
    assert "Grid fault" in portal.signed_in(day.bsp).get(day.afrr.url("auction")).text
    assert "is final" in day.mark("DK", day.afrr, "dear").text

    operator = portal.signed_in(portal.tso("FI"), Role.OPERATOR)
    chosen = {"run": [run.pk for run in day.afrr.runs.all()]}
    page = operator.get(reverse("admin:compare_runs", args=[day.afrr.pk]), chosen)
    assert [(change.bid.name, change.mw) for change in page.context["page"]] == [
        ("cheap", (10, None)),
        ("dear", (0, 10)),
    ]
    assert all(cost in page.text for cost in ("111.10", "333.30"))


def test_half_a_pair_takes_the_other_half_with_it(day):
    portal.prequalify(day.bsp, "DK2", market="afrr", product_code="down")
    halves = (
        entry(way, 5, 1, end="01:00", market="afrr", area="DK2", product=way, link="p")
        for way in ("up", "down")
    )
    submit(day.bsp, *halves)
    day.sweep(1)
    day.mark("DK", day.afrr, "down")
    assert day.sweep(30)[0] == "final"
    assert [line.bid_name for line in day.afrr.obligations.all()] == ["cheap"]


def test_which_market_waits_is_a_setting(day):
    MarketSettings.objects.filter(market__code="afrr").update(needs_approval=False)
    assert day.sweep(1) == ("final", "review")


@pytest.mark.parametrize(("training", "status", "state"), [(True, 200, "final"), (False, 403, "review")])
def test_one_operator_answers_for_all_in_training_mode_only(day, settings, training, status, state):
    settings.TRAINING_MODE = training
    day.sweep(1)
    assert day.post("DK", "approve", day.afrr.pk, Run.standing_of(day.afrr).pk, all="1").status_code == status
    assert day.sweep(2)[0] == state


def test_operators_are_reminded_once_of_each_near_deadline(day):
    def reminders(minutes):
        day.sweep(minutes)
        tasks.remind()
        return [each for each in subjects("operator@no.example") if "is due on" in each]

    assert reminders(19) == []
    assert (
        reminders(20)
        == reminders(25)
        == ["The result of Nordic aFRR for 2027-01-14 is due on 2027-01-13 08:00 CET"]
    )
    day.post("NO", "hold", day.afrr.pk, reason="Checking")
    assert len(reminders(169)) == 1
    assert len(reminders(170)) == 2


def test_a_result_that_cannot_be_stored_publishes_nothing(day, monkeypatch):
    def half_way(auction, *args, **options):
        stored(auction, *args, **options)
        raise ValueError("no room")

    stored = approval.record_result
    day.sweep(1)
    monkeypatch.setattr(approval, "record_result", half_way)
    approval.finalise(day.afrr, now=day.afrr.results_due_at)
    assert day.afrr.state == "closed"
    assert not day.afrr.obligations.exists()
    assert [run.state for run in Run.objects.all()] == ["failed", "void"]


def test_operators_read_the_bids_of_their_own_markets_only(day):
    def names(tso):
        page = portal.signed_in(portal.tso(tso), Role.OPERATOR).get(reverse("admin:bids_bid_changelist"))
        return sorted((bid.auction.series.code, bid.name) for bid in page.context["cl"].result_list)

    assert names("NO") == [("afrr", "cheap"), ("afrr", "dear")]
    assert len(names("FI")) == 4
    assert names("FR") == []


def test_the_board_shows_the_state_the_cover_and_what_is_missing(day, clock):
    portal.demand("DK2", 25, "afrr", "up", start="00:00", end="01:00")
    clock.move_to(day.afrr.gate_closes_at - timedelta(minutes=65))
    page = portal.signed_in(portal.tso("DK"), Role.OPERATOR).get(reverse("admin:index")).text
    assert "in 1 h 05 min" in page
    assert '<td title="00:00–01:00" class="short">20 / 25</td>' in page
    assert '<td title="00:00–01:00">20 / 10</td>' in page  # mFRR's, rather than an hour without demand
    assert "There is no demand in DK1, FI, SE1, SE2, SE3, SE4." in page
    day.sweep(1)
    day.approve(day.mfrr, "DK")
    page = portal.signed_in(portal.tso("DK"), Role.OPERATOR).get(reverse("admin:index")).text
    assert "Waiting for the approval of FI, SE" in page
