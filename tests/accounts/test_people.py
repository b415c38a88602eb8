import re

import pytest
from django.contrib import admin
from django.test import Client
from django.urls import reverse

from marketportal.accounts.models import Role, User
from marketportal.accounts.operator_admin import OperatorAdmin
from tests import portal

PASSWORD = "a long made-up phrase"


@pytest.fixture
def operator(markets):
    return portal.signed_in(portal.tso("DE"), Role.OPERATOR)


def invite(client, company, role=Role.TRADER, **more):
    form = {"email": "New@alpha.example", "company": company.pk, "role": role, "is_active": "on"} | more
    return client.post(reverse("admin:accounts_user_add"), form)


def test_an_invitation_sets_a_password_once_and_signs_in(operator, mailoutbox):
    invite(operator, portal.bsp())
    [mail] = mailoutbox
    link, guest = re.search(r"http://[^/]+(/\S+)", mail.body)[1], Client()
    guest.post(guest.get(link).url, {"password1": PASSWORD, "password2": PASSWORD})
    page = guest.post(
        reverse("account_login"), {"login": "NEW@alpha.example", "password": PASSWORD}, follow=True
    )
    assert page.redirect_chain[-1][0] == reverse("auctions")
    assert Client().get(link, follow=True).context["token_fail"]


def test_nobody_signs_up_or_changes_their_address(markets, client):
    client.post(reverse("account_signup"), {"email": "x@x.example", "password1": PASSWORD})
    assert not User.objects.exists()
    assert portal.signed_in(portal.bsp()).get("/accounts/email/").status_code == 404


def test_an_operator_invites_only_to_its_own_tso_and_bsps(operator):
    for company, role in [(portal.bsp("far", "FR"), Role.TRADER), (portal.tso("FR"), Role.OPERATOR)]:
        assert "company" in invite(operator, company, role).context["adminform"].form.errors
    assert "An operator belongs to a TSO" in invite(operator, portal.bsp(), Role.OPERATOR).text
    invite(operator, portal.tso("DE"), Role.OPERATOR, is_superuser="on")
    assert not User.objects.get(email="new@alpha.example").is_superuser


def test_an_operator_cannot_change_other_companies_or_their_people(operator):
    far = portal.bsp("far", "FR")
    stranger = portal.user(far)
    assert (
        operator.post(reverse("admin:accounts_company_change", args=[far.pk]), {"name": "x"}).status_code
        == 403
    )
    operator.post(reverse("admin:accounts_user_change", args=[stranger.pk]), {"role": Role.READER})
    stranger.refresh_from_db()
    assert (stranger.role, stranger.is_active) == (Role.TRADER, True)


def test_the_admin_signs_in_through_allauth(markets, client):
    assert client.get("/admin/", follow=True).redirect_chain[-1][0].startswith(reverse("account_login"))
    person = portal.user(portal.tso("DE"), Role.OPERATOR)
    person.set_password(PASSWORD)
    person.save()
    client.post("/admin/login/", {"username": person.email, "password": PASSWORD})
    assert "_auth_user_id" not in client.session


@pytest.mark.parametrize("role", [Role.TRADER, Role.READER, Role.FINANCE])
def test_the_admin_is_for_operators(markets, role):
    assert portal.signed_in(portal.bsp(), role).get("/admin/", follow=True).status_code == 403


def test_access_ends_at_once(markets):
    trader = portal.signed_in(portal.bsp())
    User.objects.update(is_active=False)
    assert trader.get(reverse("auctions")).url.startswith(reverse("account_login"))


def test_the_admin_holds_no_page_that_a_library_registered():
    assert all(isinstance(page, OperatorAdmin) for page in admin.site._registry.values())
