from datetime import UTC, datetime

import pytest

from marketportal.accounts.models import Role
from marketportal.audit.models import Change
from marketportal.publications.accepted import accepted_bids
from marketportal.publications.models import Withholding
from marketportal.publications.withholding import send_yearly_lists
from tests import portal
from tests.crosszonal.frr import errors, operator
from tests.portal import DAY, entry

LIST = "/admin/publications/withholding/"
pytestmark = pytest.mark.usefixtures("markets")


def withhold(client, **changes):
    fields = {"area": portal.area("DE").pk, "product": portal.product().pk, "first_day": DAY, "last_day": DAY}
    return client.post(f"{LIST}add/", fields | {"reason": "Few bidders", "approval": "Decision 17"} | changes)


def test_a_tso_withholds_its_own_areas_bids_with_a_reason():
    germany = operator("DE")
    assert "valid choice" in errors(withhold(operator("BE")))
    assert "required" in errors(withhold(germany, reason=" "))
    assert "before the first" in errors(withhold(germany, last_day="2027-01-13"))
    assert "DE is not part of Nordic aFRR" in errors(
        withhold(germany, product=portal.product("afrr", "up").pk)
    )
    assert not Withholding.objects.exists()
    assert errors(withhold(germany)) == ""
    assert Change.objects.filter(row__contains="FCR in DE").count() == 1


def test_a_lifted_withholding_frees_the_bids_and_stays_on_the_yearly_list(clock):
    germany, belgium, auction = operator("DE"), operator("BE"), portal.auction()
    portal.prequalify(alpha := portal.bsp())
    portal.submit(alpha, entry("a", end="08:00"), entry("b"))
    withhold(germany)
    portal.clear(auction)
    clock.move_to(auction.results_due_at)
    row = f"{LIST}{Withholding.objects.get().pk}"
    assert belgium.post(f"{row}/change/", {"lift": "on"}).status_code == 403
    assert germany.post(f"{row}/delete/", {"post": "yes"}).status_code == 403
    germany.post(f"{row}/change/", {"reason": "Edited", "last_day": "2027-01-01"})
    assert accepted_bids(auction) == []
    germany.post(f"{row}/change/", {"lift": "on"})
    assert len(accepted_bids(auction)) == 3
    assert "Few bidders" in germany.get(f"{row}/change/").text

    def listed(client, year):
        found = client.get(f"{LIST}yearly/", {"year": year, "format": "json"}).json()["rows"]
        return [(each["reason"], each["auctions"], each["accepted_bids"]) for each in found]

    assert listed(germany, 2027) == [("Few bidders", 1, 3)]
    assert listed(germany, 2026) == listed(germany, 2028) == listed(belgium, 2027) == []
    assert "Decision 17" in germany.get(f"{LIST}yearly/").text
    assert germany.get(f"{LIST}yearly/", {"year": "x"}).status_code == 400


def test_the_list_is_sent_once_after_the_new_year_to_the_tso_that_withheld():
    withhold(operator("DE"))
    german, belgian = (portal.user(portal.tso(code), Role.OPERATOR) for code in ("DE", "BE"))
    send_yearly_lists(now=datetime(2027, 12, 31, 22, 59, tzinfo=UTC))
    assert not german.notifications.exists()
    for _ in range(2):
        send_yearly_lists(now=datetime(2027, 12, 31, 23, tzinfo=UTC))
    assert "FCR in DE from 2027-01-14 to 2027-01-14: Few bidders" in german.notifications.get().body
    assert not belgian.notifications.exists()
