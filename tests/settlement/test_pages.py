import io
import zipfile

import pytest
from django.db import connection
from django.test import Client
from django.test.utils import CaptureQueriesContext
from django.urls import reverse

from marketportal.accounts.models import Company, Role
from settlement.models import Invoice
from tests import portal
from tests.api.programs import faults, program
from tests.settlement import months

pytestmark = pytest.mark.usefixtures("drafted")

ACTIONS = ("issue", "correct", "withdraw", "paid", "unpaid")


def browser(code, role=Role.FINANCE):
    return portal.signed_in(Company.objects.get(code=code), role)


def api(code, role=Role.FINANCE):
    return program(Company.objects.get(code=code), role)


def url(name, *args):
    return reverse(name, args=args)


def text(response):
    return response.content.decode()


def test_finance_sees_and_issues_its_own_month():
    client = browser("DE")
    listed = [row["invoice"] for row in client.get("/", follow=True).context["rows"]]
    assert [each.supplier.code for each in listed] == ["DE", "alpha"]
    ticked = [f"{each.pk}:{each.digest}" for each in (*listed, months.invoice("beta", "AT"))] + [
        "x",
        "9" * 30,
    ]
    page = client.post(url("issue_invoices", months.MONTH), {"draft": ticked}, follow=True)
    assert "DE-2027-00001 and DE-2027-00002 are issued." in text(page)
    assert (page.context["receives"], page.context["pays"], page.context["unpaid"]) == (140, 714, 2)
    assert months.invoice("beta", "AT").is_draft
    assert "Tick the drafts" in text(client.post(url("issue_invoices", months.MONTH), follow=True))


def test_a_running_month_is_drafted_on_request(clock):
    clock.move_to(portal.NOW)
    Invoice.objects.all().delete()
    client = browser("DE")
    assert "Draft the month so far" in text(client.get(url("invoices")))
    page = text(client.post(url("draft_invoices", months.MONTH), follow=True))
    assert "Delivery runs until the end of 2027-01-31." in page
    assert 'type="checkbox"' not in page


def test_an_invoice_is_paid_and_corrected_on_its_page():
    client, pk = browser("DE"), months.issued().pk

    def act(action, pk, **fields):
        return client.post(url(f"invoice_{action}", pk), fields, follow=True)

    assert "Day of payment: Enter a valid date." in text(act("paid", pk, paid_on="soon"))
    assert act("paid", pk, paid_on="2027-02-02").context["invoice"].status == "paid"
    assert "Reason for the correction: This field is required." in text(act("correct", pk, reason=" "))
    withdrawn = act("withdraw", act("correct", pk, reason="Oops").context["invoice"].pk)
    assert (withdrawn.context["invoice"].pk, withdrawn.context["corrections"]) == (pk, [])
    months.change_ledger()
    draft = act("correct", pk, reason="Late").context["invoice"]
    page = text(act("issue", draft.pk, digest=draft.digest, reason="<b>Late</b>"))
    for said in ("DE-2027-00002 and DE-2027-00003", "which was paid on", "-148.75", "&lt;b&gt;Late"):
        assert said in page


def test_the_page_and_the_api_give_the_same_file_alone_and_in_the_zip():
    invoice = months.issued()
    files = [browser("DE").get(url("invoice_workbook", invoice.pk))]
    files += [
        api("alpha").get(
            url("api_invoice_workbook", invoice.pk), headers={"Accept": files[0]["Content-Type"]}
        )
    ]
    assert invoice.file_name in files[0]["Content-Disposition"]
    for client, name in ((browser("DE"), "invoice_archive"), (api("DE"), "api_invoice_archive")):
        archive = zipfile.ZipFile(io.BytesIO(client.get(url(name, months.MONTH)).content))
        assert archive.namelist() == [
            "draft_fcr-cooperation_2027-01_DE_fcr-cooperation.xlsx",
            "DE-2027-00001_fcr-cooperation_2027-01_alpha_DE.xlsx",
        ]
        assert archive.read(invoice.file_name) == files[0].content == files[1].content
    for missing in ("2026-01", "2027-13"):
        assert browser("DE").get(f"/invoices/{missing}.zip").status_code == 404


def test_the_page_and_the_api_filter_alike():
    months.issued()
    page, calls = browser("DE"), api("DE")
    for query, suppliers in {
        "month=2027-01&market=fcr-cooperation": ["DE", "alpha"],
        "month=2026-12": [],
        "market=afrr": [],
        "kind=tso": ["DE"],
        "status=issued": ["alpha"],
        "search=00001": ["alpha"],
        "search=beta": [],
    }.items():
        assert [each.supplier.code for each in page.get(f"/invoices/?{query}").context["page"]] == suppliers
        assert [
            each["supplier"] for each in calls.get(f"/api/v1/invoices/?{query}").json()["results"]
        ] == suppliers
    assert faults(calls.get("/api/v1/invoices/?month=January")) == {"month": "Write a month as 2027-01."}
    assert "Write a month as 2027-01." in text(page.get("/invoices/?month=January"))


def test_the_api_gives_an_invoice_in_full():
    months.issued()
    months.change_ledger()
    months.drafts()
    draft = months.invoice("alpha", "DE", status="draft")
    answer = api("alpha").get(url("api_invoice", draft.pk)).json()
    expected = {"month": "2027-01", "status": "draft", "net": "475.00", "vat": "90.25", "total": "565.25"}
    assert expected.items() <= answer.items()
    assert answer["difference"] == {"net": "-125.00", "total": "-148.75"}
    assert [row["amount"] for row in answer["subtotals"]] == ["600.00", "-125.00"]
    assert (answer["customer_details"]["name"], answer["blockers"]) == ("TSO Germany Ltd", [])


def test_another_companys_invoice_does_not_exist():
    pk = months.issued().pk
    for code in ("AT", "beta"):
        client, calls = browser(code), api(code)
        answers = [client.get(url(name, pk)) for name in ("invoice", "invoice_workbook")]
        answers += [client.post(url(f"invoice_{action}", pk)) for action in ACTIONS]
        answers += [calls.get(url(name, pk)) for name in ("api_invoice", "api_invoice_workbook")]
        assert {answer.status_code for answer in answers} == {404}


def test_only_finance_gets_in_and_a_bsp_neither_issues_nor_reconciles():
    pk, month = months.invoice("alpha", "DE").pk, months.MONTH
    pages = [url("invoices"), url("legal_details"), url("invoice_archive", month)]
    pages += [url("invoice", pk), url("invoice_workbook", pk)]
    issuers = [url("draft_invoices", month), *(url(f"invoice_{action}", pk) for action in ACTIONS[:3])]
    anybodys = [*pages, *issuers, url("issue_invoices", month), url("invoice_paid", pk)]
    calls = [url("api_invoices"), url("api_invoice", pk), url("api_invoice_workbook", pk)]
    for code, role in (("alpha", Role.TRADER), ("DE", Role.OPERATOR)):
        client, caller = browser(code, role), api(code, role)
        assert {client.post(address).status_code for address in anybodys} == {403}
        assert {caller.get(each).status_code for each in [*calls, url("api_invoice_archive", month)]} == {403}
    assert {Client().get(address).status_code for address in [*pages, url("reconciliation")]} == {302}
    bsp = browser("alpha")
    assert {bsp.get(address).status_code for address in pages} == {200}
    assert {bsp.post(address).status_code for address in [*issuers, url("reconciliation")]} == {403}


def test_the_reconciliation_shows_each_tsos_cost_and_notices_a_missing_invoice():
    (market,) = browser("DE", Role.OPERATOR).get(url("reconciliation")).context["markets"]
    figures = {tso.code: (row.to_bsps, row.balance, row.net_cost) for tso, row in market.positions}
    assert (figures["DE"], figures["AT"]) == ((600, 140, 460), (75, -140, 215))
    assert (market.adds_up, market.agrees, market.total.net_cost) == (True, True, 675)
    months.invoice("fcr-cooperation", "AT").delete()
    page = text(browser("DE").get(url("reconciliation", months.MONTH)))
    assert "off by 140.00" in page
    assert "differs from the auctions" in page
    assert "Nothing is drafted" in text(browser("FI").get(url("reconciliation", months.MONTH)))


def test_more_invoices_and_lines_take_no_more_queries():
    client, calls, pk = browser("DE"), api("DE"), months.invoice("alpha", "DE").pk

    def queries():
        with CaptureQueriesContext(connection) as captured:
            for address in (url("invoices"), url("invoice", pk), url("reconciliation")):
                assert client.get(address).status_code == 200
            assert calls.get(url("api_invoices")).status_code == 200
        return len(captured)

    queries()  # a token's first use is recorded
    few = queries()
    for code in ("gamma", "delta", "epsilon"):
        months.change_ledger()
        months.change_ledger(bsp_id=portal.bsp(code).pk)
    months.drafts()
    assert queries() == few
