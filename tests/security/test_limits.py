from datetime import timedelta

import pytest
from django.core.cache import cache, caches
from django.core.management.sql import emit_post_migrate_signal
from django.db import connection
from django.urls import reverse

from marketportal.accounts.adapter import InvitationOnlyAdapter
from marketportal.accounts.content_policy import POLICY
from marketportal.accounts.models import User
from marketportal.accounts.tasks import forget_expired
from tests import portal
from tests.api.programs import program, with_token
from tests.security.signing_in import is_in, person, sign_in


def stored_keys():
    with connection.cursor() as cursor:
        cursor.execute("SELECT cache_key FROM shared_cache")
        return [key for (key,) in cursor.fetchall()]


def test_five_wrong_passwords_close_an_account_from_everywhere_for_five_minutes(markets, clock):
    trader = person(portal.bsp())
    for n in range(5):
        sign_in(trader, "wrong", REMOTE_ADDR=f"192.0.2.{n}", HTTP_HOST=f"testserver:{8000 + n}")
    caches["local"].clear()  # as on another web server
    cache.set_many({f"flood-{n}": n for n in range(310)})  # past the size at which Django would cull
    assert "Too many failed login attempts" in sign_in(trader).response.text
    assert is_in(sign_in(person(portal.bsp("beta"))))
    clock.shift(timedelta(minutes=5))
    assert is_in(sign_in(trader))


def test_an_address_behind_the_proxy_cannot_try_many_accounts(markets, settings):
    settings.ALLAUTH_TRUSTED_PROXY_COUNT = 1
    trader = person(portal.bsp())
    for n in range(20):
        sign_in(User(email=f"{n}@x.example"), HTTP_X_FORWARDED_FOR=f"198.51.100.{n}, 192.0.2.1")
    assert not is_in(sign_in(trader, HTTP_X_FORWARDED_FOR="192.0.2.1"))
    assert is_in(sign_in(trader, HTTP_X_FORWARDED_FOR="192.0.2.2"))


@pytest.mark.parametrize(
    ("proxies", "forwarded", "address"),
    [
        (0, "192.0.2.1", "127.0.0.1"),
        (1, "192.0.2.9, 192.0.2.1", "192.0.2.1"),
        (2, "192.0.2.9, 192.0.2.1, 192.0.2.2", "192.0.2.1"),
        (2, "192.0.2.1", "127.0.0.1"),
        (1, "nonsense", "127.0.0.1"),
    ],
)
def test_the_clients_address(rf, settings, proxies, forwarded, address):
    settings.ALLAUTH_TRUSTED_PROXY_COUNT = proxies
    assert InvitationOnlyAdapter().get_client_ip(rf.get("/", HTTP_X_FORWARDED_FOR=forwarded)) == address


def test_bad_tokens_are_limited_and_good_ones_still_pass(markets, clock):
    bad, url = with_token("0" * 64), reverse("api_auctions")
    assert [bad.get(url).status_code for _ in range(31)] == [401] * 30 + [429]
    assert bad.get(url)["Retry-After"] == "60"
    assert bad.get(url, REMOTE_ADDR="192.0.2.1").status_code == 401
    assert program(portal.bsp()).get(url).status_code == 200
    clock.shift(timedelta(minutes=1))
    assert bad.get(url).status_code == 401


def test_migrate_creates_the_table_and_a_task_keeps_it_small(db, clock):
    with connection.cursor() as cursor:
        cursor.execute("DROP TABLE shared_cache")
    emit_post_migrate_signal(0, False, "default")
    cache.set("short", 1, 10)
    cache.set("long", 1, 100)
    clock.shift(50)
    forget_expired()
    assert stored_keys() == [":1:long"]


def test_the_policy_covers_what_no_view_answers(markets, client):
    answers = [
        client.get("/static/portal.css"),
        client.get("/unknown/"),
        client.get("/", HTTP_HOST="unknown.example"),
        client.post("/", CONTENT_LENGTH=str(2**30)),
    ]
    assert [answer.status_code for answer in answers] == [200, 404, 400, 413]
    assert {answer["Content-Security-Policy"] for answer in answers} == {POLICY}
    assert "unsafe" not in POLICY
