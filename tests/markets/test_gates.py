from datetime import timedelta

import pytest
from django.core import mail
from django.core.exceptions import PermissionDenied
from django.test import Client

from marketportal.auctions.gate import close_due_gates, close_gate
from marketportal.auctions.models import Run
from marketportal.auctions.runs import clear_auction
from marketportal.markets.calendar import extend_calendar
from marketportal.markets.gates import move_gate
from marketportal.markets.models import Auction, Notice
from marketportal.notifications.outbox import send_due_mail
from tabular import InputError
from tests.markets.desk import Desk, cet, refused, saved, text
from tests.portal import DAY, NOW, auction, bsp, clear, entry, prequalify, signed_in, submit, user


def move(desk, series, time, now=NOW, day=DAY):
    closes_at = cet(f"{day - timedelta(1)} {time}")
    return move_gate(auction(series, day), closes_at=closes_at, reason="IT fault", by=desk.operator, now=now)


def times(series):
    return auction(series).gate_closes_at, auction(series).results_due_at


def test_a_delay_is_public_and_reaches_the_bsps(germany, clock):
    company, outsider = bsp(), user(bsp("nordic", "NO"))
    prequalify(company)
    trader = user(company)
    saved(
        germany.post("notice/gate/", auction=auction().pk, closes_at="2027-01-13T09:00", reason="<b>IT</b>")
    )
    assert times("fcr-cooperation") == (cet("2027-01-13 09:00"), cet("2027-01-13 09:30"))
    send_due_mail(now=NOW)
    [letter] = [letter for letter in mail.outbox if letter.to == [trader.email]]
    assert "gate delayed to 2027-01-13 09:00 CET" in letter.subject
    assert not outsider.notifications.exists()
    public = Client().get(auction().url("result"))
    for page in public, Client().get("/markets/"), signed_in(company).get("/", follow=True):
        assert b"Reason: &lt;b&gt;IT" in page.content
    assert germany.operator.email not in text(public)

    close_due_gates(now=cet("2027-01-13 08:59"))
    assert submit(company, entry(), at=cet("2027-01-13 08:59")).pk
    with pytest.raises(InputError):
        submit(company, entry("late"), at=cet("2027-01-13 09:00"))


def test_reopening_voids_the_runs_of_both_markets(sweden):
    gate = cet("2027-01-13 07:30")
    for series in "afrr", "mfrr":
        close_gate(auction(series), now=gate)
        clear_auction(auction(series), clock=lambda: gate)
        assert auction(series).state == Auction.State.REVIEW
    notices = move(sweden, "afrr", "08:15", now=cet("2027-01-13 07:45"))
    assert [notice.kind for notice in notices] == [Notice.Kind.REOPENING] * 2
    assert all(auction(series).takes_bids(cet("2027-01-13 08:14")) for series in ("afrr", "mfrr"))
    assert times("afrr") == (cet("2027-01-13 08:15"), cet("2027-01-13 08:45"))
    assert times("mfrr") == (cet("2027-01-13 08:15"), cet("2027-01-13 08:55"))
    assert list(Run.objects.values_list("state", flat=True)) == [Run.State.VOID] * 2


def test_mfrr_may_close_later_than_afrr(sweden):
    move(sweden, "mfrr", "09:00")
    assert len(move(sweden, "afrr", "08:00")) == 1
    assert (times("afrr")[0], times("mfrr")[0]) == (cet("2027-01-13 08:00"), cet("2027-01-13 09:00"))


def test_the_second_fcr_auction_still_closes_after_the_first_result(sweden):
    move(sweden, "nordic-fcr-1", "01:00")
    assert times("nordic-fcr-1")[1] == cet("2027-01-13 06:30")
    move(sweden, "nordic-fcr-1", "17:30")
    assert times("nordic-fcr-2") == (cet("2027-01-13 18:30"), cet("2027-01-13 19:30"))
    with pytest.raises(InputError, match=r"second auction .* must close before its delivery day"):
        move(sweden, "nordic-fcr-1", "23:30")
    assert times("nordic-fcr-1")[0] == cet("2027-01-13 17:30")


def test_the_calendar_leaves_a_delay_alone(sweden):
    day = DAY + timedelta(8)
    move(sweden, "mfrr", "09:00", day=day)
    extend_calendar(now=NOW)
    assert auction("mfrr", day).gate_closes_at == cet("2027-01-21 09:00")


def test_what_is_refused(germany):
    fields = {"auction": auction().pk, "closes_at": "2027-01-13T09:00", "reason": "IT fault"}
    refused(germany.post("notice/gate/", **fields | {"closes_at": "2027-01-13T08:00"}), "must be after")
    refused(germany.post("notice/gate/", **fields | {"closes_at": "2027-01-14T00:00"}), "before its delivery")
    refused(germany.post("notice/gate/", **fields | {"reason": " "}), "required")
    refused(Desk("SE").post("notice/gate/", **fields), "Choose an auction of your markets")
    with pytest.raises(PermissionDenied):
        move(germany, "afrr", "09:00")
    stale = auction()
    clear(auction())
    with pytest.raises(InputError, match="is final"):
        move_gate(stale, closes_at=cet("2027-01-13 09:00"), reason="Late", by=germany.operator, now=NOW)
    assert not Notice.objects.exists()
