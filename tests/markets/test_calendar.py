from datetime import UTC, date, datetime, timedelta

import pytest

from marketportal.accounts.models import Role
from marketportal.markets.calendar import extend_calendar
from marketportal.markets.models import Auction, Notice, Series, Timetable
from tests.markets.desk import Desk, cet, refused, saved, text
from tests.portal import NOW, auction, bsp, user

FOUR_WEEKS_ON = date(2027, 2, 9)  # its gate closes 28 days after NOW


def test_the_calendar_lists_each_auction_a_week_before_it_opens(listed):
    extend_calendar(now=NOW)
    days = Auction.objects.filter(series__code="afrr").values_list("delivery_date", flat=True)
    assert list(days) == [date(2027, 1, day) for day in range(13, 26)]
    assert Auction.objects.filter(delivery_date=date(2027, 1, 12)).get().series.code == "nordic-fcr-2"


@pytest.mark.parametrize(
    ("day", "opens", "closes"),
    [
        (date(2027, 3, 29), "2027-03-21 23:00", "2027-03-28 05:30"),
        (date(2027, 11, 1), "2027-10-24 22:00", "2027-10-31 06:30"),
    ],
)
def test_gates_follow_the_clock(markets, day, opens, closes):
    afrr = auction("afrr", day)
    assert [afrr.gate_opens_at, afrr.gate_closes_at] == [
        datetime.fromisoformat(each).replace(tzinfo=UTC) for each in (opens, closes)
    ]


@pytest.mark.parametrize(
    ("code", "closes", "due"),
    [
        ("fcr-cooperation", "08:00", "08:30"),
        ("nordic-fcr-1", "00:30", "06:30"),
        ("nordic-fcr-2", "18:00", "19:00"),
        ("afrr", "07:30", "08:00"),
        ("mfrr", "07:30", "08:10"),
    ],
)
def test_the_installed_gate_times(markets, code, closes, due):
    listed = auction(code, date(2027, 1, 14))
    assert listed.gate_opens_at == cet("2027-01-07 00:00")
    assert listed.gate_closes_at == cet(f"2027-01-13 {closes}")
    assert listed.results_due_at == cet(f"2027-01-13 {due}")


def announce(desk, day, code="fcr-cooperation", path="add", **times):
    fields = {
        "opens_days_before": 7,
        "opens_at": "00:00",
        "closes_at": "08:15",
        "results_by": "09:00",
    } | times
    return desk.post(f"timetable/{path}/", series=Series.objects.get(code=code).pk, valid_from=day, **fields)


def test_a_new_gate_time_needs_four_weeks(germany):
    trader = user(bsp())
    refused(announce(germany, FOUR_WEEKS_ON - timedelta(1)), "The earliest day is 2027-02-09")
    before, after = auction(day=FOUR_WEEKS_ON - timedelta(1)), auction(day=FOUR_WEEKS_ON)
    saved(announce(germany, FOUR_WEEKS_ON))
    before.reload(), after.reload()
    assert (before.gate_closes_at, after.gate_closes_at) == (cet("2027-02-07 08:00"), cet("2027-02-08 08:15"))
    assert after.results_due_at == cet("2027-02-08 09:00")
    notice = Notice.current(NOW).get()
    assert "closes on D-1 at 08:15" in notice.text
    assert trader.notifications.get(mail_due_at=NOW).subject == notice.title
    assert notice.title in text(germany.client.get("/markets/"))


def test_opening_later_needs_two_months(germany):
    Timetable.objects.filter(series__code="fcr-cooperation").update(opens_days_before=14)
    # Its gate would have opened on 11 March, two months from NOW.
    refused(announce(germany, date(2027, 3, 24)), "The earliest day is 2027-03-25")
    saved(announce(germany, date(2027, 3, 25)))


def test_an_announcement_can_be_withdrawn_only_with_the_same_notice(germany, clock):
    saved(announce(germany, FOUR_WEEKS_ON))
    moved, path = auction(day=FOUR_WEEKS_ON), f"timetable/{Timetable.objects.latest('pk').pk}/delete/"
    clock.move_to(NOW + timedelta(1))
    assert germany.post(path, post="yes").status_code == 403
    clock.move_to(NOW)
    saved(germany.post(path, post="yes"))
    moved.reload()
    assert moved.gate_closes_at == cet("2027-02-08 08:00")
    assert "withdrawn" in Notice.objects.first().title


def test_mfrr_never_closes_before_afrr(sweden):
    refused(announce(sweden, FOUR_WEEKS_ON, "afrr"), "begin with Trilateral mFRR")
    assert not Notice.objects.exists()
    saved(announce(sweden, FOUR_WEEKS_ON, "mfrr"))
    saved(announce(sweden, FOUR_WEEKS_ON, "afrr"))
    later = Timetable.objects.get(series__code="mfrr", valid_from=FOUR_WEEKS_ON)
    sweden.post(f"timetable/{later.pk}/delete/", post="yes")
    assert Timetable.objects.filter(pk=later.pk).exists()


def test_results_that_allocate_capacity_are_due_by_eleven(listed):
    denmark = Desk("DK")
    refused(announce(denmark, FOUR_WEEKS_ON, "mfrr", results_by="11:01"), "must be public by 11:00")
    saved(announce(denmark, FOUR_WEEKS_ON, "mfrr", results_by="11:00"))
    saved(announce(denmark, FOUR_WEEKS_ON, results_by="11:01"))


def test_only_members_set_gate_times(listed):
    refused(announce(Desk("NO"), FOUR_WEEKS_ON), "takes no part")
    assert not user(bsp(), Role.READER).notifications.exists()
