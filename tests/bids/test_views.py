from decimal import Decimal

from django.urls import reverse

from marketportal.accounts.models import Role
from marketportal.bids.stored import latest_mark
from tests import portal
from tests.portal import entry, submit

FORM = {
    "bid_id": "a",
    "area": "DE",
    "product": "fcr",
    "start": "00:00",
    "end": "04:00",
    "mw": "10",
    "price": "20",
}


def seen(company):
    return {"seen": latest_mark(company)}


def test_enter_change_and_withdraw(alpha, trader):
    page = trader.post(portal.auction().url("new_bid"), FORM, follow=True).text
    assert "Received: 1 added" in page
    pk = alpha.bids.get().pk
    assert 'value="20.00"' in trader.get(reverse("change_bid", args=[pk])).text
    trader.post(reverse("change_bid", args=[pk]), FORM | seen(alpha) | {"bid_id": "renamed", "price": "25.5"})
    assert [(bid.name, bid.price) for bid in alpha.bids.live()] == [("a", Decimal("25.50"))]
    trader.post(reverse("withdraw_bid", args=[pk]), seen(alpha))
    assert not alpha.bids.live()
    history = trader.get(reverse("bid", args=[pk])).text
    assert all(text in history for text in ("20.00", "25.50", "withdrawn"))


def test_the_form_shows_a_fault_at_its_field(trader):
    form = trader.post(portal.auction().url("new_bid"), FORM | {"mw": "30", "indivisible": "on"}).context[
        "form"
    ]
    assert form.errors == {"mw": ["An indivisible bid may have at most 25 MW."]}


def test_a_new_bid_does_not_replace_one_by_accident(alpha, trader):
    submit(alpha, entry("a", 5))
    assert "already" in trader.post(portal.auction().url("new_bid"), FORM).text
    assert alpha.bids.get().mw == 5


def test_after_the_gate_the_form_and_a_withdrawal_are_refused(alpha, trader, clock):
    submit(alpha, entry("kept"))
    clock.move_to(portal.auction().gate_closes_at)
    assert "closed on 2027-01-13 08:00 CET" in trader.post(portal.auction().url("new_bid"), FORM).text
    assert (
        "not withdrawn" in trader.post(reverse("withdraw_bid", args=[alpha.bids.get().pk]), follow=True).text
    )
    assert [bid.name for bid in alpha.bids.live()] == ["kept"]


def test_a_pair_is_entered_moved_and_withdrawn_as_one(alpha, trader):
    for direction in ("up", "down"):
        portal.prequalify(alpha, "FI", 50, "afrr", direction)
    form = FORM | {"area": "FI", "product": "up", "end": "01:00", "link": "p"}
    trader.post(portal.auction("afrr").url("new_bid"), form | {"other_mw": "7", "other_price": "3"})
    pk = alpha.bids.get(name="a").pk
    trader.post(reverse("change_bid", args=[pk]), form | seen(alpha) | {"end": "02:00"})
    assert sorted((b.name, b.product.code, b.mw, b.length) for b in alpha.bids.live()) == [
        ("a", "up", 10, 2),
        ("a down", "down", 7, 2),
    ]
    trader.post(reverse("withdraw_bid", args=[pk]), seen(alpha))
    assert not alpha.bids.live()


def test_the_form_does_not_overwrite_a_colleague_in_silence(alpha, trader):
    submit(alpha, entry("a", 5))
    path = reverse("change_bid", args=[alpha.bids.get().pk])
    opened = {"seen": trader.get(path).context["seen"]}
    submit(alpha, entry("a", 7))
    refusal = trader.post(path, FORM | opened)
    assert "set “a” to 7 MW at 20.00 EUR, 00:00–04:00" in refusal.text
    assert "not withdrawn" in trader.post(path.replace("change", "withdraw"), opened, follow=True).text
    assert alpha.bids.live().get().mw == 7
    trader.post(path, FORM | {"seen": refusal.context["seen"]})
    assert alpha.bids.live().get().mw == 10


def test_the_form_asks_once_about_an_unusual_price(alpha, trader):
    submit(alpha, entry("usual", price=20))
    path, form = portal.auction().url("new_bid"), FORM | {"price": "2000"}
    [warning] = trader.post(path, form).context["warnings"]
    assert alpha.bids.count() == 1
    trader.post(path, form | {"warned": warning})
    assert alpha.bids.get(name="a").price == 2000


def test_a_request_past_the_limit_is_refused_unread(trader):
    assert trader.post(reverse("upload"), CONTENT_LENGTH=str(23 * 2**20)).status_code == 413


def test_no_bsp_reaches_anothers_bids(alpha):
    receipt = submit(alpha, entry("secret name", 10, "77.77"))
    pk, other = alpha.bids.get().pk, portal.signed_in(portal.bsp("beta"))
    for name in ("bid", "change_bid", "withdraw_bid"):
        assert other.post(reverse(name, args=[pk]), FORM).status_code == 404
    assert other.get(receipt.get_absolute_url()).status_code == 404
    portal.clear(portal.auction())
    for path in (portal.auction().url("auction"), reverse("auctions"), reverse("receipts")):
        page = other.get(path).text
        assert not any(secret in page for secret in ("secret name", "77.77", "777.70", str(receipt)))


def test_a_read_only_user_sees_and_cannot_act(alpha):
    submit(alpha, entry("ours"))
    reader, pk = portal.signed_in(alpha, Role.READER), alpha.bids.get().pk
    page = reader.get(portal.auction().url("auction")).text
    assert "ours" in page
    assert "Withdraw" not in page
    paths = [portal.auction().url("new_bid"), reverse("upload"), reverse("withdraw_bid", args=[pk])]
    assert [reader.post(path, FORM).status_code for path in paths] == [403] * 3
