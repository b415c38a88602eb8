from uuid import uuid4

import pytest
from django.db import connection
from django.test import Client
from django.test.utils import CaptureQueriesContext
from django.urls import reverse

from marketportal.accounts.models import Role
from marketportal.obligations.models import Call, Transfer
from marketportal.obligations.repurchases import repurchase
from tabular import read_sheets
from tests import portal
from tests.obligations import nordic
from tests.obligations.nordic import DAWN, MORNING_BEFORE, SECOND, at, order, total
from tests.portal import DAY

PAGE, SHEET = f"/obligations/{DAY}/", f"/obligations/{DAY}.xlsx"
FORMS = f"{PAGE}nordic-fcr_fcr-n_DK2/"


@pytest.fixture(autouse=True)
def _between_the_gates(markets, clock):
    clock.move_to(MORNING_BEFORE, tick=False)


def send(bsp, url, **values):
    data = {"start": "08:00", "end": "09:00", "reference": uuid4()} | values
    return portal.signed_in(bsp).post(url, data, follow=True)


def desk(tso="DK"):
    return portal.signed_in(portal.tso(tso), Role.OPERATOR)


def admin_url(row):
    return reverse(f"admin:obligations_{row._meta.model_name}_change", args=[row.pk])


def test_the_page_and_its_sheet_show_what_remains(alpha, beta):
    assert "You have repurchased FCR-N in DK2" in send(alpha, f"{FORMS}repurchase/", mw="1.5").text
    nordic.transferred(order(alpha, 2), beta)
    nordic.agreed(order(alpha, 3), beta)
    client = portal.signed_in(alpha, Role.READER)
    page = client.get(PAGE)
    row = page.context["shown"].rows[0]
    assert (row.mw_by_kind, row.held_mw, row.set_aside_mw) == ([10, -2, None, -1.5, None], 6.5, 3)
    assert "* 97.50" in page.text
    assert FORMS not in page.text
    sheet = read_sheets(client.get(SHEET).content)[0]
    assert list(sheet.rows[1][1])[-3:] == [6.5, 3, 97.5]


def test_the_buttons_follow_the_time(alpha, clock):
    def actions():
        return list(portal.signed_in(alpha).get(PAGE).context["actions"])

    assert actions() == ["repurchase", "transfer"]
    nordic.clear(SECOND)
    for now, expected in (("07:59", ["transfer", "report"]), ("08:00", ["report"]), ("09:00", [])):
        clock.move_to(at(now), tick=False)
        assert actions() == expected


def test_a_form_names_what_is_wrong(alpha):
    for values, cause in [
        ({"mw": "11"}, "You have 10 MW left in 08:00–09:00."),
        ({}, "Either enter the MW"),
        ({"mw": "1", "everything": "on"}, "Either enter the MW"),
        ({"mw": "NaN"}, "Enter a number"),
        ({"mw": "1", "start": "25:00"}, "Select a valid choice"),
    ]:
        assert cause in send(alpha, f"{FORMS}repurchase/", **values).text
    assert total(alpha, "mw") == 20


def test_a_transfer_from_the_form_to_the_approval(alpha, beta):
    send(alpha, f"{FORMS}transfer/", mw="5", receiver="beta")
    transfer = Transfer.objects.get()
    assert transfer.get_absolute_url() in portal.signed_in(beta).get(PAGE).text
    accepted = send(beta, f"{transfer.get_absolute_url()}accept/").text
    assert "Waiting for the TSO" in accepted
    assert "75.00" in accepted
    assert desk("SE").post(admin_url(transfer), {"approve": ""}).status_code == 403
    assert "Tell the two BSPs why" in desk().post(admin_url(transfer), {"reject": ""}, follow=True).text
    assert "Approved" in desk().post(admin_url(transfer), {"approve": ""}, follow=True).text

    seen = accepted + portal.signed_in(beta).get(PAGE).text + nordic.subjects(beta)
    seen += str([sheet.rows for sheet in read_sheets(portal.signed_in(beta).get(SHEET).content)])
    assert "Transfer in" in seen
    assert "secret" not in seen
    assert "9.87" not in seen


def test_a_call_from_the_report_to_the_purchase(alpha, beta, sigma, clock):
    nordic.clear(SECOND)
    clock.move_to(DAWN, tick=False)
    send(alpha, f"{FORMS}report/", mw="2", reason="<b>Pump</b>")
    call = Call.objects.get()
    url = call.get_absolute_url()
    assert portal.signed_in(beta).get(url).status_code == 404  # not called for yet
    assert "&lt;b&gt;Pump" in desk().get(admin_url(call)).text
    for minutes, answer in (("x", "Enter a whole number"), ("600", "must be due"), ("15", "Open for offers")):
        assert answer in desk().post(admin_url(call), {"call": "", "minutes": minutes}, follow=True).text
    assert url in portal.signed_in(sigma).get(PAGE).text
    send(beta, url, mw="2", price="61.23", area="DK2")
    page = send(sigma, url, mw="2", price="47.11", area="SE").text
    assert "47.11" in page
    assert not any(text in page for text in ("61.23", "Alpha", "Pump"))
    assert "47.11" not in portal.signed_in(alpha).get(url).text
    rivals = reverse("withdraw_offer", args=[call.offers.get(bsp=sigma).reference])
    assert send(beta, rivals).status_code == 404
    assert "To be accepted" in desk().get(admin_url(call)).text

    clock.move_to(at("05:15"), tick=False)
    assert "not open for offers" in send(beta, url, mw="1", price="1", area="DK2").text
    assert "Direct purchase" in desk().post(admin_url(call), {"accept": ""}, follow=True).text
    assert "accepted 08:00–09:00" in portal.signed_in(sigma).get(url).text
    page = portal.signed_in(beta).get(url).text
    assert "not accepted" in page
    assert "47.11" not in page


def test_others_get_no_access(alpha, beta, sigma):
    transfer = nordic.agreed(order(alpha, 1), beta)
    url = transfer.get_absolute_url()
    for path in (PAGE, SHEET, f"{FORMS}repurchase/", url):
        assert Client().get(path).status_code == 302
        assert portal.signed_in(alpha, Role.FINANCE).get(path).status_code == 403
    for path in (f"{FORMS}repurchase/", f"{url}cancel/"):
        assert portal.signed_in(alpha, Role.READER).post(path).status_code == 403
        assert send(sigma, path).status_code == 404
    assert portal.signed_in(sigma).get(url).status_code == 404
    assert "no obligations" in portal.signed_in(sigma).get(PAGE).text
    assert desk("DE").get(admin_url(transfer)).status_code == 404


@pytest.mark.parametrize(
    ("picked", "day"), [("2027-02-01", "2027-02-01"), ("0001-01-01", "2027-01-13"), ("", "2027-01-13")]
)
def test_picking_a_day(beta, picked, day):
    assert portal.signed_in(beta).get("/obligations/", {"day": picked}).url == f"/obligations/{day}/"


def test_queries_do_not_grow_with_the_requests(alpha, beta):
    trader, operator = portal.signed_in(alpha), desk()
    pages = [(trader, PAGE), (trader, SHEET)]
    pages += [(operator, f"/admin/obligations/{name}/") for name in ("transfer", "repurchase")]

    def count_after(requests):
        for _ in range(requests):
            nordic.transferred(order(alpha, "0.1"), beta)
            repurchase(order(alpha, "0.1"), now=MORNING_BEFORE)
        with CaptureQueriesContext(connection) as queries:
            assert {client.get(url).status_code for client, url in pages} == {200}
        return len(queries)

    assert count_after(1) == count_after(3)
