import json
from datetime import date, timedelta

import pytest

from marketportal.accounts.models import Role
from marketportal.bids.copying import copied_bids, copying_note
from marketportal.markets.models import MarketSettings
from tests import portal
from tests.portal import DAY, entry, submit

ROW = {"area": "DE", "product": "fcr", "start": "00:00", "end": "04:00"}
SPRING, AUTUMN = date(2027, 3, 28), date(2027, 10, 31)


def post(client, action, body):
    return client.post(portal.auction().url(f"grid_{action}"), json.dumps(body), "application/json")


def opened(client):
    setup = client.get(portal.auction().url("grid")).context["setup"]
    return setup["rows"], {"seen": setup["seen"], "submit": True}


def standing(company):
    return {bid.name: bid.mw for bid in company.bids.live()}


def test_a_check_shows_faults_and_mw_left_and_submits_nothing(alpha, trader):
    rows = [
        ROW | {"mw": "60", "price": "9,5"},
        ROW | {"mw": "45", "price": "x"},
        ROW | {"start": "4", "end": "8"},
    ]
    answer = post(trader, "check", {"rows": rows, "seen": 0, "submit": True}).json()
    assert [(fault["row"], fault["column"]) for fault in answer["faults"]] == [(2, "price")]
    assert answer["left"] == {"1": "40", "2": "40", "3": "100"}
    rows[1]["price"] = "10"
    assert post(trader, "check", {"rows": rows, "seen": 0}).json()["left"]["1"] == "-5"
    rows[1]["mw"] = "40"
    assert post(trader, "check", {"rows": rows, "seen": 0}).json()["counts"]["added"] == 2
    assert not standing(alpha)


def test_sending_twice_adds_no_bid_twice(alpha, trader):
    rows = [ROW | {"mw": mw, "price": "9"} for mw in "120"]
    for _ in range(2):
        assert "receipt" in post(trader, "check", {"rows": rows, "seen": 0, "submit": True}).json()
    assert standing(alpha) == {"DE fcr 00:00": 1, "DE fcr 00:00 (2)": 2}


def test_only_the_traders_own_changes_are_sent(alpha, trader):
    submit(alpha, *(entry(name, 5) for name in "abc"))
    [a, b, _], sent = opened(trader)
    submit(alpha, entry("a", 7), entry("d", 1))
    answer = post(trader, "check", sent | {"rows": [a, b | {"mw": "6"}]}).json()
    assert answer["colleagues"] == ["test"]
    assert standing(alpha) == {"a": 7, "b": 6, "d": 1}


def test_a_bid_that_both_have_changed_needs_a_decision_each_time(alpha, trader):
    submit(alpha, entry("a", 5))
    [a], sent = opened(trader)
    sent["rows"] = [a | {"mw": "6"}]
    for theirs in (7, 8):
        submit(alpha, entry("a", theirs))
        answer = post(trader, "check", sent).json()
        assert f"to {theirs} MW" in answer["overtaken"][0]["cause"]
        assert standing(alpha) == {"a": theirs}
        sent["overrule"] = answer["mark"]
    post(trader, "check", sent)
    assert standing(alpha) == {"a": 6}


def test_an_unusual_price_is_submitted_once_its_warning_was_shown(alpha, trader):
    submit(alpha, entry("a"))
    [a], sent = opened(trader)
    sent["rows"] = [a | {"price": "2000"}]
    answer = post(trader, "check", sent).json()
    assert "receipt" not in answer
    assert "receipt" in post(trader, "check", sent | {"warned": [answer["warnings"][0]["cause"]]}).json()


def test_after_the_gate_the_grid_is_refused(alpha, trader, clock):
    clock.move_to(portal.auction().gate_closes_at)
    sent = {"rows": [ROW | {"mw": "1", "price": "9"}], "seen": 0, "submit": True}
    assert "closed on" in post(trader, "check", sent).json()["refusal"]
    assert trader.get(portal.auction().url("grid")).url == portal.auction().url("auction")


def test_a_paste_with_headings(trader):
    text = "My bids\r\nDate\tPrice [EUR/MW]\tFrom\tNote\tMW\tBlock\r\n14.01.2027\t9,5\t8:00\thi\tten\tno\r\n"
    answer = post(trader, "paste", text + "15.01.2027\t1\t8:00\t\t1\t\r\n").json()
    assert answer["rows"] == [{"price": "9,5", "start": "8:00", "mw": "ten"}]
    assert "left out: 1" in answer["note"]
    for wrong, cause in [
        (text.replace("EUR", "SEK"), "“SEK”"),
        (text.replace("\tno", "\tyes"), "column block"),
    ]:
        assert cause in post(trader, "paste", wrong).json()["refusal"]


def test_who_may_use_the_grid_and_what_it_takes(alpha, trader):
    submit(alpha, entry("secret", delivery_date=DAY - timedelta(1)))
    day = str(DAY - timedelta(1))
    assert post(trader, "copy", day).json()["rows"][0]["bid_id"] == "secret"
    assert post(portal.signed_in(portal.bsp("beta")), "copy", day).json()["rows"] == []
    reader = portal.signed_in(alpha, Role.READER)
    for action in ("check", "paste", "copy"):
        assert post(reader, action, "").status_code == 403
        assert post(trader, action, {"rows": "none", "seen": 0}).status_code == 400
    assert "at most 2,000 rows" in post(trader, "check", {"rows": [{}] * 2001, "seen": 0}).json()["refusal"]


def copied(company, source_day, target_day, spans):
    portal.prequalify(company, "FI", 100, "afrr", "up")
    source, target = portal.auction("afrr", source_day), portal.auction("afrr", target_day)
    place = {"market": "afrr", "area": "FI", "product": "up", "delivery_date": source_day}
    submit(company, *(entry(s, 1, 1, *s.split("-"), **place) for s in spans), at=source.gate_opens_at)
    assert "02:00–03:00" in copying_note(source, target)
    return [bid.span(target.periods) for bid in copied_bids(source, target, company).values()]


@pytest.mark.parametrize(
    ("day", "days_on", "spans", "expected"),
    [
        (SPRING - timedelta(1), 1, ["1-2", "2-3", "3-24"], ["01:00–03:00", "03:00–24:00"]),
        (SPRING, 1, ["1-3", "3-24"], ["01:00–03:00", "03:00–24:00"]),
        (AUTUMN - timedelta(1), 1, ["1-2", "2-3", "3-24"], ["01:00–02:00A", "02:00A–03:00", "03:00–24:00"]),
        (AUTUMN, 1, ["2A-2B", "2B-3", "2B-5"], ["02:00–03:00", "03:00–05:00"]),
    ],
)
def test_a_copy_follows_the_clock(alpha, day, days_on, spans, expected):
    assert copied(alpha, day, day + timedelta(days_on), spans) == expected


def test_a_quarter_of_the_repeated_hour_is_copied_twice(alpha):
    MarketSettings.objects.filter(market__code="afrr").update(period_minutes=15)
    assert copied(alpha, AUTUMN - timedelta(1), AUTUMN, ["2:15-2:30"]) == ["02:15A–02:30A", "02:15B–02:30B"]
