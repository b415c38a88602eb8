import pytest
from django.urls import reverse

from marketportal.accounts.models import Role
from marketportal.participants.prequalification import Place, prequalified_mw
from tests import portal


@pytest.fixture
def trader(markets):
    return portal.signed_in(portal.bsp())


def apply(client, area="DE", **more):
    form = {"name": "Pool", "kind": "group", "mw": "40", "valid_from": "2027-01-12"}
    return client.post(
        reverse("apply"), form | {"product": portal.product().pk, "area": portal.area(area).pk} | more
    )


def decide(tso, status, **more):
    path = reverse(
        "admin:participants_prequalification_change", args=[portal.bsp().prequalifications.get().pk]
    )
    form = {"status": status, "mw": "30", "valid_from": "2027-01-12"} | more
    return portal.signed_in(portal.tso(tso), Role.OPERATOR).post(path, form)


def approved():
    return prequalified_mw(portal.product().market, portal.DAY)


def test_the_connecting_tso_approves_and_suspends(trader):
    operator = portal.user(portal.tso("DE"), Role.OPERATOR)
    apply(trader, status="approved")
    assert approved() == {}
    assert "applies to prequalify Pool" in operator.notifications.get().subject
    decide("DE", "approved")
    assert approved() == {Place("alpha", "fcr", "DE"): 30}
    assert "Tell the BSP why" in decide("DE", "suspended").text
    decide("DE", "suspended", reason="Failed its test.")
    assert approved() == {}
    assert "Failed its test." in trader.get(reverse("prequalifications")).text


def test_another_tso_cannot_decide(trader):
    apply(trader)
    assert decide("FR", "approved").status_code == 403


@pytest.mark.parametrize(
    ("terms", "cause"),
    [({"area": "NO1"}, "FCR is not bought in NO1"), ({"valid_to": "2027-01-11"}, "before the first")],
)
def test_a_bad_application_is_refused(trader, terms, cause):
    assert cause in apply(trader, **terms).text
    assert not portal.bsp().prequalifications.exists()
