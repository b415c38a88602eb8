from datetime import timedelta

import pytest
from allauth.mfa.models import Authenticator
from django.core.management import CommandError, call_command
from django.urls import reverse

from marketportal.accounts.models import Role, User
from marketportal.api.models import Token
from marketportal.audit.models import Change
from tests import portal
from tests.api.programs import program, with_token
from tests.security.signing_in import PASSWORD, code, follow_link, is_in, person, sign_in

SET_UP = "/accounts/security/totp/activate/"


@pytest.fixture
def operator(required):
    return person(portal.tso("DE"), Role.OPERATOR, app=True)


def set_up_app(client):
    secret = client.get(SET_UP).context["form"].secret
    assert client.post(SET_UP, {"code": code(secret)}).url == reverse("mfa_view_recovery_codes")
    return secret


@pytest.mark.parametrize(
    ("company", "role", "page"),
    [
        ("DE", Role.OPERATOR, "/admin/"),
        ("DE", Role.FINANCE, "/invoices/"),
        (None, Role.FINANCE, "/invoices/"),
    ],
)
def test_operators_and_finance_get_nowhere_without_one(required, company, role, page):
    client = sign_in(person(portal.tso(company) if company else portal.bsp(), role))
    token = {"name": "x", "days": 7}
    assert client.get(page).url == client.post(reverse("tokens"), token).url == SET_UP
    assert client.get(reverse("account_change_password")).url == SET_UP
    assert not Token.objects.exists()
    set_up_app(client)
    assert client.get(page).status_code == client.post(reverse("tokens"), token).status_code == 200


def test_it_is_optional_for_a_trader_and_binding_once_set_up(required, clock):
    trader = person(portal.bsp())
    client = sign_in(trader)
    assert is_in(client)
    clock.shift(timedelta(minutes=10))
    client.post(client.get(SET_UP).url, {"password": PASSWORD})  # an unattended browser is not enough
    secret = set_up_app(client)
    assert not is_in(sign_in(trader))
    assert is_in(sign_in(trader, answer=code(secret)))


def test_a_code_and_a_recovery_code_work_once(operator):
    spare = Authenticator.objects.get(type="recovery_codes").wrap().get_unused_codes()[0]
    assert not is_in(sign_in(operator, answer="000000"))
    for answer in (code(), spare):
        assert is_in(sign_in(operator, answer=answer))
        assert not is_in(sign_in(operator, answer=answer))


def test_codes_cannot_be_guessed(operator, clock):
    for _ in range(5):
        sign_in(operator, answer="000000")
    assert not is_in(sign_in(operator, answer=code()))
    clock.shift(timedelta(minutes=5))
    assert is_in(sign_in(operator, answer=code()))


def test_a_login_with_the_password_alone_ends_when_the_owner_sets_an_app_up(required):
    operator = person(portal.tso("DE"), Role.OPERATOR)
    other, owner = sign_in(operator), sign_in(operator)
    set_up_app(owner)
    assert (is_in(owner), is_in(other)) == (True, False)


def test_a_new_password_does_not_replace_it(operator, client, mailoutbox):
    client.post(reverse("account_reset_password"), {"email": operator.email})
    assert not is_in(follow_link(mailoutbox[0]))
    assert not is_in(sign_in(operator))
    assert is_in(sign_in(operator, answer=code()))


def test_removing_the_app_leads_straight_to_setting_another_up(operator):
    client = sign_in(operator, answer=code())
    client.post(reverse("mfa_deactivate_totp"))
    assert client.get("/admin/").url == SET_UP


def test_a_trader_who_becomes_finance_brings_no_login_or_token_along(required):
    trader = person(portal.bsp())
    client, api = sign_in(trader), program(trader.company)
    trader.role = Role.FINANCE
    trader.save()
    assert client.get("/invoices/").url == SET_UP
    assert api.get(reverse("api_invoices")).status_code == 401


def reset(client, *people):
    chosen = {"action": "reset_sign_in", "_selected_action": [each.pk for each in people]}
    client.post(reverse("admin:accounts_user_changelist"), chosen)


def test_a_reset_ends_everything_and_is_logged(operator, mailoutbox):
    lost = person(portal.bsp(), Role.FINANCE, app=True)
    old_login, api = sign_in(lost, answer=code()), program(lost.company, Role.FINANCE)
    reset(sign_in(operator, answer=code()), lost)
    assert not is_in(old_login)
    assert "_auth_user_id" not in sign_in(lost).session
    assert api.get(reverse("api_invoices")).status_code == 401
    assert list(Change.objects.get(kind="person").after) == ["sign_in_reset_at"]
    assert mailoutbox[0].to == [lost.email]
    follow_link(mailoutbox[0])
    assert sign_in(lost).get("/invoices/").url == SET_UP


def test_no_reset_of_oneself_a_platform_administrator_or_another_tsos_people(operator, mailoutbox):
    client = sign_in(operator, answer=code())
    chief = operator.company.people.create(email="chief@de.example", role=Role.OPERATOR, is_superuser=True)
    for other in (operator, chief, person(portal.tso("FR"), Role.OPERATOR), person(portal.bsp("far", "FR"))):
        reset(client, other)
    reset(client, person(portal.bsp()), person(portal.bsp(), Role.READER))
    assert not mailoutbox
    assert not User.objects.exclude(sign_in_reset_at=None)


def test_the_command_resets_the_last_operator(operator, mailoutbox, capsys):
    call_command("reset_sign_in", operator.email.upper())
    assert not Authenticator.objects.exists()
    call_command("reset_sign_in", operator.email, "--print-link")
    assert follow_link(mailoutbox[0]) is None
    mailoutbox[0].body = capsys.readouterr().out
    assert follow_link(mailoutbox[0])
    with pytest.raises(CommandError, match="No active person"):
        call_command("reset_sign_in", "unknown@de.example")


def test_no_secret_reaches_the_audit_log(required):
    operator = person(portal.tso("DE"), Role.OPERATOR)
    client = sign_in(operator)
    secrets = [operator.password, set_up_app(client)]
    text = client.post(reverse("tokens"), {"name": "Desk", "days": 7}).context["secret"]
    assert with_token(text).get(reverse("api_auctions")).status_code == 200
    token = Token.objects.get()
    client.post(reverse("revoke_token", args=[token.token_key]))
    new = {"oldpassword": PASSWORD, "password1": PASSWORD * 2, "password2": PASSWORD * 2}
    assert client.post(reverse("account_change_password"), new).status_code == 302
    secrets += [token.token_key, token.digest[:20], User.objects.get().password]
    assert [str(change) for change in Change.objects.all()] == ["token deleted: Desk", "token added: Desk"]
    assert not [secret for secret in secrets if secret in str(list(Change.objects.values()))]
