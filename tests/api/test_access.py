from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest
from django.db import connection
from django.test import Client

from marketportal.accounts.models import Role
from marketportal.api.models import Token
from marketportal.api.pages import MAX_TOKENS
from marketportal.api.throttling import count_request
from tests.api.programs import faults, program, token_of, with_token
from tests.portal import NOW, auction, bsp, signed_in, user

pytestmark = pytest.mark.usefixtures("markets")
AUCTIONS = "/api/v1/auctions/"


def make_token(browser, days=30):
    return browser.post("/api/tokens/", {"name": "<b>Desk</b>", "days": days}).context["secret"]


def test_a_token_is_shown_once_and_stored_hashed():
    browser = signed_in(bsp())
    secret = make_token(browser)
    assert with_token(secret).get(AUCTIONS).status_code == 200
    page = browser.get("/api/tokens/").text
    assert "&lt;b&gt;Desk" in page
    assert secret not in page + str(list(Token.objects.values()))


def test_a_token_expires(clock):
    client = with_token(make_token(signed_in(bsp()), days=7))
    clock.move_to(NOW + timedelta(days=7, seconds=-1))
    assert client.get(AUCTIONS).status_code == 200
    clock.move_to(NOW + timedelta(days=7, seconds=1))
    assert client.get(AUCTIONS).status_code == 401


def test_only_its_owner_revokes_a_token():
    client = program(bsp())
    revoke = f"/api/tokens/{Token.objects.get().token_key}/revoke/"
    assert signed_in(bsp(), Role.READER).post(revoke).status_code == 404
    assert client.get(AUCTIONS).status_code == 200
    assert signed_in(bsp()).post(revoke).status_code == 302
    assert client.get(AUCTIONS).status_code == 401


def test_a_removed_persons_tokens_end_for_good():
    client, person = program(bsp()), user(bsp())
    for person.is_active in (False, True):
        person.save()
        assert client.get(AUCTIONS).status_code == 401


def test_a_person_has_a_limited_number_of_tokens():
    for _ in range(MAX_TOKENS):
        token_of(bsp())
    assert make_token(signed_in(bsp())) is None
    assert Token.objects.count() == MAX_TOKENS


@pytest.mark.parametrize("header", ["", "Bearer", "Bearer a b", "Bearer \xff", "Bearer \0", "Basic YTpi"])
def test_neither_a_bad_token_nor_a_login_opens_the_api(header):
    response = signed_in(bsp()).get(AUCTIONS, headers={"Authorization": header})
    assert (response.status_code, response["WWW-Authenticate"]) == (401, "Bearer")
    assert set(response.json()) == {"code", "message", "faults"}


def test_the_rate_is_counted_per_person_and_minute(settings, clock):
    settings.API_REQUESTS_PER_MINUTE = 2
    clock.move_to(NOW + timedelta(seconds=45))
    answers = [program(bsp()).get(AUCTIONS) for _ in range(3)]  # each with a new token
    assert [answer.status_code for answer in answers] == [200, 200, 429]
    assert (answers[2]["Retry-After"], answers[2].json()["code"]) == ("15", "throttled")
    assert count_request(user(bsp()), sending=True, now=NOW)
    assert program(bsp("beta")).get(AUCTIONS).status_code == 200
    clock.move_to(NOW + timedelta(seconds=60))
    assert program(bsp()).get(AUCTIONS).status_code == 200


@pytest.mark.django_db(transaction=True)
def test_the_rate_holds_across_connections(settings):
    settings.API_REQUESTS_PER_MINUTE = 25
    person = user(bsp())

    def ten_requests(_):
        try:
            return sum(count_request(person, sending=False, now=NOW) for _ in range(10))
        finally:
            connection.close()

    with ThreadPoolExecutor(4) as pool:
        assert sum(pool.map(ten_requests, range(4))) == 25


def test_lists_are_paged_and_refuse_a_filter_they_do_not_know():
    for series in ("afrr", "mfrr"):
        auction(series)
    client = program(bsp())
    first = client.get(AUCTIONS, {"page_size": 1}).json()
    assert (first["count"], [row["market"] for row in first["results"]]) == (2, ["afrr"])
    assert [row["market"] for row in client.get(first["next"]).json()["results"]] == ["mfrr"]
    assert "delivery_date" in faults(client.get(AUCTIONS, {"day": "2027-01-14"}))["day"]
    assert list(faults(client.get(AUCTIONS, {"delivery_date": "soon"}))) == ["delivery_date"]


def test_every_refusal_has_the_one_format():
    client = program(bsp())
    answers = [
        client.post("/api/v1/bids"),
        client.delete(AUCTIONS),
        client.get(AUCTIONS, headers={"Accept": "text/csv"}),
        client.get(AUCTIONS, {"page": 9}),
        client.get(AUCTIONS + "?" + "&a=1" * 2000),
    ]
    assert [(answer.status_code, answer.json()["code"]) for answer in answers] == [
        (404, "not_found"),
        (405, "method_not_allowed"),
        (406, "not_acceptable"),
        (404, "not_found"),
        (400, "invalid"),
    ]


def test_the_description_is_public():
    assert AUCTIONS in Client().get("/api/v1/openapi.json").json()["paths"]
    assert Client().get("/api/docs/").status_code == 200
    assert 'href="/api/docs/"' in Client().get("/markets/").text
