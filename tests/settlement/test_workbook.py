from datetime import datetime
from decimal import Decimal

import pytest

from settlement.blockers import blockers_of
from settlement.workbook import workbook_of
from tabular.writing import MONEY
from tests import portal
from tests.settlement import months

pytestmark = pytest.mark.usefixtures("drafted")

at = datetime.fromisoformat


def test_the_first_sheet_has_all_that_an_invoice_must_say():
    months.enter_details(portal.bsp(), legal_name="=1+1", vat_number="DE136695976", bic="DABADKKK")
    months.enter_details(portal.tso("DE"), vat_number="DE999900007", address="2 Grid Road")
    sheet = months.opened(workbook_of(months.issued())).active
    assert list(filter(None, months.rows(sheet))) == [
        ["Statement DE-2027-00001"],
        ["Balancing capacity: FCR Cooperation, January 2027"],
        ["Number", "DE-2027-00001"],
        ["Issue date", at("2027-02-02")],
        ["Due date", at("2027-03-04")],
        ["First delivery day", at("2027-01-14")],
        ["Last delivery day", at("2027-01-14")],
        ["Supplier", "Customer"],
        ["=1+1", "TSO Germany Ltd"],
        ["1 Example Street\n0000 Example\nDE", "2 Grid Road\nDE"],
        ["VAT number DE136695976", "VAT number DE999900007"],
        ["Item", "Amount, EUR"],
        ["Awards, FCR", 600],
        ["Net amount", 600],
        ["VAT 19 %", 114],
        ["Total, EUR", 714],
        ["Payment"],
        ["From", "TSO Germany Ltd"],
        ["To", "=1+1"],
        ["IBAN", "DK50 0040 0440 1162 43"],
        ["BIC", "DABADKKK"],
        ["Reference", "DE-2027-00001"],
        ["Self-billing: the customer issues this document in the supplier's name."],
        ["The customer pays a positive amount, and the supplier a negative one."],
    ]
    assert not [cell for row in sheet.rows for cell in row if cell.data_type == "f"]
    assert (sheet.page_setup.paperSize, sheet.sheet_properties.pageSetUpPr.fitToPage) == (9, True)


def test_lines_and_daily_totals_are_numbers_and_dates_with_sek_beside_eur():
    months.change_ledger(kind="award", as_bid=True, mw=2, price=9, amount=18, sek_per_eur=Decimal("11.2345"))
    months.drafts()
    book = months.opened(workbook_of(months.invoice("alpha", "DE")))
    assert ["Awards paid as bid, FCR", 202.22, 18] in months.rows(book.active)
    assert months.rows(book["Daily totals"]) == [
        ["Delivery day", "Awards, EUR", "Awards paid as bid, EUR", "Net, EUR"],
        [at("2027-01-14"), 600, 18, 618],
        ["Month", 600, 18, 618],
    ]
    sheet = book["Lines"]
    headings, _, line, totals = months.rows(sheet)
    assert dict(zip(headings, line, strict=True)) == {
        "Delivery day": at("2027-01-14"),
        "Period, CET/CEST": "00:00–04:00",
        "Start, UTC": at("2027-01-13 23:00"),
        "Hours": 4,
        "Item": "Awards paid as bid",
        "Product": "fcr",
        "Area": "DE",
        "Bid": "a",
        "Bid price, EUR/MW": 20,
        "MW": 2,
        "Price, EUR/MW": 9,
        "Amount, EUR": 18,
        "SEK per EUR": 11.2345,
        "Price, SEK/MW": 101.11,
        "Amount, SEK": 202.22,
        "Rule": "Paid its own price (Article 8).",
    }
    assert totals == ["Total", 618, 202.22]
    assert (sheet.freeze_panes, sheet["L3"].number_format) == ("A2", MONEY)


def test_a_draft_says_that_it_is_one_and_what_blocks_it():
    draft = months.invoice("alpha", "DE")
    rows = months.rows(months.opened(workbook_of(draft, blockers=blockers_of(draft, now=portal.NOW))).active)
    assert rows[0] == ["Draft statement"]
    assert rows[-1] == ["This draft cannot be issued yet. Delivery runs until the end of 2027-01-31."]
