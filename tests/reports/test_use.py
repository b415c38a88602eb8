import json
from datetime import timedelta
from decimal import Decimal

import pytest
from django.urls import reverse
from django.utils import timezone

from marketportal.accounts.models import Role
from marketportal.audit.models import Change
from marketportal.crosszonal.models import Curtailment
from marketportal.markets.clock import Clock
from marketportal.notifications.models import Notification
from marketportal.reports.assessing import assess
from marketportal.reports.models import CapacityUse
from marketportal.reports.reminders import remind_of_missing_figures
from marketportal.reports.use import use_of
from tests import portal
from tests.crosszonal import frr
from tests.portal import DAY
from tests.reports.days import zealand


@pytest.fixture
def auction(markets, clock):
    """30 MW are allocated on SE4 → DK2 until 23:00, and it is the morning after."""
    auction = zealand()
    frr.ntc(0, first_day=DAY, last_day=DAY, start="23:00", end="24:00")
    portal.clear(auction)
    clock.move_to(Clock(9 * 60).instant(DAY + timedelta(1)), tick=False)
    return auction


def enter(cells, tso="DK"):
    url = f"{reverse('admin:reports_capacityuse_grid')}?day={DAY}&series=afrr"
    return frr.operator(tso).post(url, {"changes": json.dumps({frr.border().pk: cells})})


def figures(auction):
    return [(use.used_mw, use.released_mw) for use in use_of(auction)]


def test_either_tso_enters_and_corrects_what_was_used(auction):
    assert enter({0: "12,5", 1: "30", 2: "0", 23: "0"}).status_code == 302
    assert figures(auction)[:4] == [(Decimal("12.5"), Decimal("17.5")), (30, 0), (0, 30), (None, None)]

    assert enter({0: "13", 1: ""}, "SE").status_code == 302
    assert figures(auction)[:2] == [(13, 17), (None, None)]
    assert Change.objects.filter(kind="cross-zonal capacity used").count() == 5
    assert "SE4 → DK2" in frr.operator().get(reverse("admin:reports_capacityuse_changelist")).text


def test_another_tso_cannot(auction):
    assert enter({0: "1"}, "FI").status_code == 403


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        ({1: "30.1"}, "SE4 → DK2, 01:00–02:00: 30.1 MW is more than the 30 MW allocated."),
        ({23: "1"}, "SE4 → DK2, 23:00–24:00: no capacity was allocated."),
        ({1: "-1"}, "Enter 0 or more MW"),
        ({1: "0.25"}, "at most one decimal"),
        ({1: "much"}, "much"),
    ],
)
def test_a_bad_cell_is_named_and_nothing_is_saved(auction, cells, cause):
    response = enter({0: "1"} | cells)

    assert response.status_code == 400
    assert cause in response.text
    assert not CapacityUse.objects.exists()


def test_use_is_entered_once_a_period_has_ended(auction, clock):
    clock.move_to(auction.periods[1].start, tick=False)

    assert "the period has not ended" in enter({1: "1"}).text
    assert enter({0: "1"}).status_code == 302


def test_curtailed_capacity_is_neither_used_nor_released(auction):
    Curtailment.objects.create(
        border=frr.border(),
        day=DAY,
        end="01:00",
        capacity_mw=100,
        requested_by=portal.tso("DK"),
        reason="Cable",
    )

    assert "more than the 10 MW left after the curtailment" in enter({0: "11"}).text
    enter({0: "4", 1: "4"})
    assert figures(auction)[:2] == [(4, 6), (4, 26)]


def test_operators_are_reminded_until_their_figures_are_in(auction):
    def reminded(days):
        Notification.objects.all().delete()
        remind_of_missing_figures(now=Clock(30).instant(DAY + timedelta(days)))
        return {note.recipient.company.code: note for note in Notification.objects.all()}

    for tso in ("DK", "SE", "FI"):
        portal.user(portal.tso(tso), Role.OPERATOR)
    assert reminded(3) == {}
    notes = reminded(4)
    assert notes["DK"].subject.endswith("for 2027-01-14 are due by 2027-01-21 00:00 CET")
    assert "SE4 → DK2 is missing in 23 periods" in notes["SE"].body
    assert notes["FI"].body == f"{auction.series}: the benefits have not been computed."
    assert reminded(4) == reminded(5) == {}

    assess(auction, clock=timezone.now)
    enter(dict.fromkeys(range(22), "0"))
    notes = reminded(6)
    assert notes.keys() == {"DK", "SE"}
    assert "missing in 1 period." in frr.operator().get(notes["DK"].link).text
    assert reminded(8)["DK"].subject.endswith("are overdue")
    assert reminded(9) == {}


def test_nobody_is_reminded_of_a_complete_day(auction):
    assess(auction, clock=timezone.now)
    enter(dict.fromkeys(range(23), "0"))
    Notification.objects.all().delete()

    remind_of_missing_figures(now=timezone.now() + timedelta(5))

    assert not Notification.objects.exists()
