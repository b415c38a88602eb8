from datetime import timedelta

import pytest
import requests
from allauth.socialaccount.models import SocialAccount
from django.core.exceptions import ImproperlyConfigured
from django.test import Client
from django.urls import reverse

from marketportal.accounts.models import Role, User
from marketportal.accounts.providers import read_providers
from tests import portal
from tests.security.provider import running, setting
from tests.security.signing_in import code, is_in, person, sign_in

START = "/accounts/sso/idp/"


@pytest.fixture
def provider(required, settings):
    with running() as provider:
        settings.SOCIALACCOUNT_PROVIDERS = read_providers(setting(provider.url, "alpha", "DE"))
        yield provider


def way_back(client, start=START):
    return requests.get(client.get(start).url, allow_redirects=False, timeout=60).headers["Location"]


def through(provider, email, client=None, start=START, **claims):
    provider.claims = {"sub": "1", "email": email, "email_verified": True} | claims
    client = client or Client()
    client.response = client.get(way_back(client, start), follow=True)
    return client


def test_an_invited_person_gets_in_and_keeps_the_password(provider, client):
    trader = person(portal.bsp())
    assert f'href="{START}?next=%2Freceipts%2F"' in client.get("/receipts/", follow=True).text
    arrived = through(provider, trader.email.upper(), start=f"{START}?next=/receipts/")
    assert arrived.response.redirect_chain[-1][0] == "/receipts/"
    assert is_in(arrived)
    assert is_in(sign_in(trader))


@pytest.mark.parametrize(
    ("email", "claims", "why"),
    [
        ("trader@alpha.example", {"email_verified": False}, "has not verified"),
        ("trader@alpha.example", {"email_verified": "false"}, "has not verified"),
        ("trader@alpha.example", {"email_verified": None}, "has not verified"),
        (None, {}, "has not verified"),
        ("\N{KELVIN SIGN}im@alpha.example", {}, "has not verified"),
        ("trader@alpha.example", {"sub": "2"}, "did not succeed"),
        ("stranger@alpha.example", {}, "is not invited"),
        ("trader@beta.example", {}, "is not invited"),  # a BSP of DE is not DE
    ],
)
def test_nobody_else_gets_in_or_is_signed_up(provider, email, claims, why):
    person(portal.bsp())
    person(portal.bsp("beta"))
    portal.bsp().people.create(email="kim@alpha.example", role=Role.TRADER)
    client = through(provider, email, **claims)
    assert why in client.response.text
    assert not is_in(client)
    assert User.objects.count() == 3


@pytest.mark.parametrize("claim", [{"aud": "another"}, {"iss": "another"}, {"exp": 1}])
def test_a_token_that_is_not_for_the_portal_is_refused(provider, claim):
    provider.id_token = claim
    assert not is_in(through(provider, person(portal.bsp()).email))


def test_an_answer_counts_only_in_the_browser_that_asked(provider, client):
    provider.claims = {"sub": "1", "email": person(portal.bsp()).email, "email_verified": True}
    client.get(way_back(Client()))
    assert not is_in(client)


def test_nothing_is_remembered_that_outlives_a_removal(provider):
    trader = person(portal.bsp())
    client = through(provider, trader.email, sign_in(trader), f"{START}?process=connect")
    assert is_in(client)
    assert not SocialAccount.objects.exists()
    trader.is_active = False
    trader.save()
    assert not is_in(client)
    assert not is_in(through(provider, trader.email))


def test_the_second_factor_is_still_needed(provider, clock):
    operator = portal.user(portal.tso("DE"), Role.OPERATOR)
    operator.set_unusable_password()
    operator.save()
    first, set_up = through(provider, operator.email), reverse("mfa_activate_totp")
    assert first.get("/admin/").url == set_up
    clock.shift(timedelta(minutes=10))  # with no password to ask for again
    secret = first.get(set_up).context["form"].secret
    first.post(set_up, {"code": code(secret)})
    second = through(provider, operator.email)
    assert second.response.redirect_chain[-1][0] == reverse("mfa_authenticate")
    second.post(reverse("mfa_authenticate"), {"code": code(secret)})
    assert is_in(second)
    assert not is_in(through(provider, operator.email))


def test_a_provider_that_is_down_gives_a_message(provider, client):
    back = way_back(client)
    provider.shutdown()
    provider.server_close()
    for path in (back, START):
        assert "did not succeed" in client.get(path, follow=True).text


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("{", "MARKETPORTAL_SSO"),
        (setting("https://id.example"), "companies"),
        (setting("http://id.example", "DE"), "https"),
        (setting("https://id.example", "DE", company="DE"), "unknown field"),
        ((setting("https://id.example", "DE") * 2).replace("][", ","), "same id"),
    ],
)
def test_a_faulty_setting_names_its_cause(text, cause):
    with pytest.raises(ImproperlyConfigured, match=cause):
        read_providers(text)
