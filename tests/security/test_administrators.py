import pytest
from django.core.exceptions import PermissionDenied
from django.urls import reverse

from marketportal.accounts import people
from marketportal.accounts.models import Role, User
from tests import portal
from tests.api.programs import program
from tests.security.signing_in import code, follow_link, is_in, person, sign_in


@pytest.fixture
def chief(markets):
    client = portal.signed_in(portal.bsp())
    User.objects.update(manages_people=True)
    return client


@pytest.fixture
def operator(markets):
    return portal.signed_in(portal.tso("DE"), Role.OPERATOR)


def invite(client, email="New@alpha.example", role=Role.READER, **more):
    return client.post(reverse("people"), {"email": email, "role": role} | more)


def test_the_tso_names_an_administrator_who_invites_the_rest(operator, mailoutbox):
    first = {"email": "first@alpha.example", "company": portal.bsp().pk, "role": Role.READER}
    operator.post(reverse("admin:accounts_user_add"), first | {"is_active": "on", "manages_people": "on"})
    follow_link(mailoutbox[0])
    chief = sign_in(User.objects.get(email=first["email"]))
    invite(chief, role=Role.TRADER, company=portal.bsp("beta").pk, is_superuser="on")
    follow_link(mailoutbox[1])
    new = User.objects.get(email="new@alpha.example")
    assert (new.company, new.role, new.is_superuser) == (portal.bsp(), Role.TRADER, False)
    assert sign_in(new).get(reverse("people")).status_code == 403
    chief.post(reverse("colleague", args=[new.pk]), {"role": Role.READER, "manages_people": "on"})
    assert sign_in(new).get(reverse("people")).status_code == 200
    assert sign_in(new).get(reverse("upload")).status_code == 403


def test_an_invitation_takes_over_nobody(chief, mailoutbox):
    gone = portal.bsp("beta").people.create(email="gone@beta.example", role=Role.TRADER, is_active=False)
    before = list(User.objects.values())
    assert "cannot be invited" in invite(chief, gone.email).text
    assert "on the list already" in invite(chief, "Trader@alpha.example").text
    assert "valid choice" in invite(chief, role=Role.OPERATOR).text
    assert (list(User.objects.values()), mailoutbox) == (before, [])


def test_invitations_are_limited(chief, settings, monkeypatch, mailoutbox):
    settings.ACCOUNT_RATE_LIMITS = {"invite": "2/h/user"}
    monkeypatch.setattr(people, "MAX_PEOPLE", 2)
    invite(chief)
    assert "at most 2 people" in invite(chief, "third@alpha.example").text
    assert invite(chief, "third@alpha.example").status_code == 429
    assert len(mailoutbox) == 1


@pytest.mark.parametrize("by_tso", [False, True])
def test_nothing_of_a_removed_person_comes_back(chief, operator, client, mailoutbox, by_tso):
    reader = person(portal.bsp(), Role.READER, app=True)
    open_tab, sleeping_tab = sign_in(reader, answer=code()), portal.signed_in(reader.company, Role.READER)
    api, halfway = program(reader.company, Role.READER), sign_in(reader)
    client.post(reverse("account_reset_password"), {"email": reader.email})
    assert is_in(open_tab)
    change = reverse("admin:accounts_user_change", args=[reader.pk])

    if by_tso:
        operator.post(change, {"role": Role.READER})
    else:
        chief.post(reverse("remove_colleague", args=[reader.pk]))
    assert not is_in(open_tab)
    assert api.get(reverse("api_auctions")).status_code == 401

    if by_tso:
        operator.post(change, {"role": Role.READER, "is_active": "on"})
    else:
        invite(chief, reader.email)
    halfway.post(reverse("mfa_authenticate"), {"code": code()})
    assert not any(map(is_in, [sleeping_tab, halfway, sign_in(reader)]))
    assert api.get(reverse("api_auctions")).status_code == 401
    old_link, new_link = mailoutbox
    assert follow_link(old_link) is None
    follow_link(new_link)
    assert is_in(sign_in(reader))


def test_an_administrator_resets_a_lost_second_factor(chief, mailoutbox):
    reader = person(portal.bsp(), Role.READER, app=True)
    chief.post(reverse("reset_colleague", args=[reader.pk]))
    follow_link(mailoutbox[0])
    assert is_in(sign_in(reader))


def test_a_company_keeps_an_administrator(chief):
    first = User.objects.get()
    assert chief.post(reverse("remove_colleague", args=[first.pk])).status_code == 404
    second = first.company.people.create(email="second@alpha.example", role=Role.READER, manages_people=True)
    people.remove_person(second, by=first)
    with pytest.raises(PermissionDenied):
        people.remove_person(first, by=second)  # a request that was already on its way


def test_the_admins_filters_and_suggestions_tell_nothing_hidden(operator):
    person(portal.bsp("far", "FR"))
    assert operator.get("/admin/accounts/user/?password__startswith=md5").status_code == 400
    assert operator.get("/admin/accounts/company/?people__email__startswith=t").status_code == 400
    asked = {"app_label": "audit", "model_name": "change", "field_name": "operator"}
    suggested = operator.get(reverse("admin:autocomplete"), asked).json()["results"]
    assert [each["text"] for each in suggested] == ["operator@de.example"]
