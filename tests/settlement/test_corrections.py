from decimal import Decimal

import pytest

from settlement.issuing import draft_correction, withdraw_correction
from settlement.models import Drafting, Invoice
from settlement.reconciliation import reconcile
from settlement.workbook import workbook_of
from tabular import InputError
from tests.settlement import months

pytestmark = pytest.mark.usefixtures("drafted")


def alphas():
    documents = Invoice.objects.filter(supplier__code="alpha")
    return [(str(each), each.status, each.total) for each in documents]


def test_new_figures_give_a_credit_note_and_a_new_invoice_with_the_difference():
    months.issued()
    months.change_ledger()
    months.drafts()
    months.drafts()
    assert months.subjects(months.finance("DE"))[1:] == ["Statement DE-2027-00001 needs a correction"]
    waiting = reconcile(Drafting.objects.get())
    assert (waiting.agrees, waiting.corrections, waiting.total.not_invoiced) == (False, 1, -125)
    assert "needs a reason" in months.issue(months.invoice("alpha", "DE", status="draft")).refusals[0]

    new = months.issued(reason="A late repurchase.")
    assert alphas() == [
        ("Statement DE-2027-00001", "credited", 714),
        ("Credit note DE-2027-00002", "issued", -714),
        ("Statement DE-2027-00003", "issued", Decimal("565.25")),
    ]
    assert reconcile(Drafting.objects.get()).agrees
    assert not [draft for draft in months.drafts() if draft.corrects]
    book = months.opened(workbook_of(new))
    for row in (
        ["Replaces", "DE-2027-00001"],
        ["Reason", "A late repurchase."],
        ["Difference", -125, -148.75],
    ):
        assert row in months.rows(book.active)
    _, change, _ = months.rows(book["Changes"])
    assert {"Repurchase charges", -125} <= set(change)


def test_a_credit_note_keeps_the_old_details_and_the_new_invoice_takes_todays():
    wrong = months.issued()
    months.enter_details(wrong.supplier, legal_name="Alpha GmbH", vat_percent=7)
    draft_correction(wrong, reason="Wrong rate.", now=months.AFTER)
    months.drafts()  # leaves it alone, although the lines are the same
    assert months.issued().terms.supplier.name == "Alpha GmbH"
    note = Invoice.objects.get(is_credit_note=True)
    assert (note.terms, [line.amount for line in note.lines]) == (wrong.terms, [-600])
    assert [total for *_, total in alphas()] == [714, -714, 642]
    assert ["To", "TSO Germany Ltd"] in months.rows(months.opened(workbook_of(note))["Credit note"])
    for closed in (wrong, note):
        with pytest.raises(InputError, match="has not been credited"):
            draft_correction(closed, reason="Again.", now=months.AFTER)


def test_a_correction_can_be_withdrawn_unless_the_figures_call_for_it():
    invoice = months.issued()
    withdraw_correction(draft_correction(invoice, reason="Oops.", now=months.AFTER), now=months.AFTER)
    assert len(alphas()) == 1
    months.change_ledger()
    withdraw_correction(draft_correction(invoice, reason="Oops.", now=months.AFTER), now=months.AFTER)
    assert alphas()[1] == ("Draft statement", "draft", Decimal("565.25"))


def test_a_drafted_correction_goes_when_the_figures_change_back():
    months.issued()
    line = months.change_ledger()
    months.drafts()
    line.delete()
    months.drafts()
    assert len(alphas()) == 1
