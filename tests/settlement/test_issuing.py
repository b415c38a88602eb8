from datetime import UTC, date, datetime, timedelta
from decimal import Decimal

import pytest

from marketportal.accounts.models import Company
from marketportal.notifications.outbox import send_due_mail
from settlement import issuing
from settlement.issuing import issue_invoices, mark_paid, mark_unpaid
from settlement.models import Invoice, IssuedFile
from settlement.workbook import workbook_of
from tabular import InputError
from tests import portal
from tests.settlement import months

pytestmark = pytest.mark.usefixtures("drafted")


def test_each_issuer_has_a_series_that_begins_anew_each_year():
    months.enter_details(portal.tso("DE"), payment_days=14)
    first, second = months.issued("DE", "fcr-cooperation"), months.issued()
    austrian = months.issued("beta", "AT")
    new_year = datetime(2027, 12, 31, 23, tzinfo=UTC)
    (late,) = months.issue(months.invoice("fcr-cooperation", "AT"), now=new_year).issued
    numbers = [each.number for each in (first, second, austrian, late)]
    assert numbers == ["DE-2027-00001", "DE-2027-00002", "AT-2027-00001", "AT-2028-00001"]
    assert (second.issued_on, second.due_on) == (date(2027, 2, 2), date(2027, 2, 16))


def test_an_attempt_that_fails_uses_no_number_up(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(issuing, "write_invoice", lambda invoice: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            months.issued()
    assert months.issued("DE", "fcr-cooperation").serial == 1


def test_an_issued_invoice_never_changes(clock):
    invoice = months.issued()
    content = workbook_of(invoice)
    months.enter_details(invoice.supplier, legal_name="Renamed", vat_percent=7)
    months.change_ledger()
    months.drafts()
    clock.move_to(months.AFTER + timedelta(400))
    later = Invoice.objects.get(pk=invoice.pk)
    assert (later.terms.supplier.name, later.total) == ("Alpha (made up) Ltd", 714)
    assert (workbook_of(later), len(later.lines)) == (content, 1)
    later.status = "draft"
    for change in (later.save, later.delete, IssuedFile.objects.get().save, IssuedFile.objects.get().delete):
        with pytest.raises(TypeError, match="never"):
            change()


def test_figures_that_changed_after_the_review_are_not_issued():
    reviewed = months.invoice("alpha", "DE")
    months.change_ledger()
    outcome = months.issue(reviewed, months.invoice("DE", "fcr-cooperation"))
    assert [each.supplier.code for each in outcome.issued] == ["DE"]
    assert "Its figures have changed" in outcome.refusals[0]
    assert months.issued().net == 475


def test_a_draft_is_issued_once_and_by_its_issuer_only():
    draft = months.invoice("alpha", "DE")
    for code in ("alpha", "AT"):
        assert not issue_invoices({draft.pk: draft.digest}, by=months.finance(code), now=months.AFTER).issued
    assert months.issue(draft).issued
    assert "Somebody else has issued it" in months.issue(draft).refusals[0]
    assert Invoice.objects.filter(supplier__code="alpha").count() == 1


def test_both_parties_need_legal_details():
    Company.objects.get(code="alpha").legal_details.delete()
    assert "has not entered its legal details" in months.issue(months.invoice("alpha", "DE")).refusals[0]


@pytest.mark.parametrize(
    ("country", "setting", "vat"),
    [("DE", "abroad", "48.60"), ("CH", "abroad", "0"), ("DE", "always", "0"), ("CH", "never", "48.60")],
)
def test_the_supplier_sets_the_rate_and_the_customer_the_reverse_charge(country, setting, vat):
    months.enter_details(portal.bsp(), country=country, vat_percent=Decimal("8.1"))
    months.enter_details(portal.tso("DE"), reverse_charge=setting)
    invoice = months.issued()
    assert (invoice.vat, invoice.total) == (Decimal(vat), 600 + Decimal(vat))
    note = ["Reverse charge: the customer accounts for the VAT."]
    assert (note in months.rows(months.opened(workbook_of(invoice)).active)) == (vat == "0")


def test_both_parties_get_a_mail(mailoutbox):
    people = [months.finance(code).email for code in ("DE", "alpha")]
    months.finance("AT")
    invoice = months.issued()
    send_due_mail(now=months.AFTER)
    assert sorted(mail.to[0] for mail in mailoutbox) == sorted(people)
    assert "Statement DE-2027-00001 is issued: FCR Cooperation, January 2027" in mailoutbox[0].subject
    assert "TSO Germany Ltd pays Alpha (made up) Ltd 714.00 EUR by 2027-03-04." in mailoutbox[0].body
    assert mailoutbox[0].body.endswith(invoice.get_absolute_url())


def test_payment_is_recorded_and_can_be_taken_back():
    who, today = {"by": months.finance("alpha"), "now": months.AFTER}, date(2027, 2, 2)
    with pytest.raises(InputError, match="Only an issued"):
        mark_paid(months.invoice("alpha", "DE"), on=today, **who)
    invoice = months.issued()
    for day in (today - timedelta(1), today + timedelta(1)):
        with pytest.raises(InputError, match="from the issue date"):
            mark_paid(invoice, on=day, **who)
    assert [invoice.is_overdue(invoice.due_on + timedelta(days)) for days in (0, 1)] == [False, True]
    mark_paid(invoice, on=today, **who)
    paid = Invoice.objects.get(pk=invoice.pk)
    assert (paid.status, paid.paid_on, paid.is_overdue(date.max)) == ("paid", today, False)
    mark_unpaid(invoice, **who)
    with pytest.raises(InputError, match="not marked as paid"):
        mark_unpaid(invoice, **who)
    events = [str(event) for event in invoice.events.all()]
    assert events == ["Issued", "Marked as paid on 2027-02-02", "Marked as not paid"]
