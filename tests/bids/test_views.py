from decimal import Decimal

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse

from marketportal.accounts.models import Role
from marketportal.bids.models import Bid
from marketportal.bids.sheet import write_bid_sheet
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
HEADER = "bid_id,market,delivery_date,area,product,start,end,mw,price\n"


@pytest.fixture
def alpha(markets):
    company = portal.bsp()
    portal.prequalify(company)
    portal.auction()
    return company


@pytest.fixture
def trader(alpha):
    return portal.signed_in(alpha)


def upload(client, content):
    return client.post(reverse("upload"), {"sheet": SimpleUploadedFile("bids.xlsx", content)}, follow=True)


def test_enter_change_and_withdraw(alpha, trader):
    page = trader.post(portal.auction().url("new_bid"), FORM, follow=True).text
    assert "Received: 1 added" in page
    pk = alpha.bids.get().pk
    assert 'value="20.00"' in trader.get(reverse("change_bid", args=[pk])).text
    trader.post(reverse("change_bid", args=[pk]), FORM | {"bid_id": "renamed", "price": "25.5"})
    assert [(bid.name, bid.price) for bid in alpha.bids.live()] == [("a", Decimal("25.50"))]
    trader.post(reverse("withdraw_bid", args=[pk]))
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
    trader.post(reverse("change_bid", args=[pk]), form | {"end": "02:00"})
    assert sorted((b.name, b.product.code, b.mw, b.length) for b in alpha.bids.live()) == [
        ("a", "up", 10, 2),
        ("a down", "down", 7, 2),
    ]
    trader.post(reverse("withdraw_bid", args=[pk]))
    assert not alpha.bids.live()


def test_an_upload_gets_a_receipt_and_downloads_again_unchanged(alpha, trader):
    page = upload(trader, write_bid_sheet([entry("=1+1"), entry("<b>", 5, "7.25", indivisible=True)])).text
    assert "2 added" in page
    assert str(alpha.submissions.get().receipt) in page
    assert "&lt;b&gt;" in page
    assert "2 unchanged" in upload(trader, trader.get(portal.auction().url("current_sheet")).content).text


def test_an_upload_lists_the_readers_faults_with_the_markets(trader):
    rows = [
        f"{name},fcr-cooperation,2027-01-14,{area},fcr,00:00,04:00,{mw},20"
        for name, area, mw in [("good", "DE", 5), ("b", "DE", "ten"), ("c", "XX", 5), ("d", "AT", 5)]
    ]
    response = upload(trader, (HEADER + "\n".join(rows)).encode())
    assert response.status_code == 400
    assert [(fault.row, fault.column) for fault in response.context["faults"]] == [
        (3, "mw"),
        (4, "area"),
        (5, "mw"),
    ]
    assert not Bid.objects.exists()


def test_the_empty_template_is_no_submission(trader):
    assert "no bids to submit" in upload(trader, trader.get(reverse("bid_template")).content).text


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
