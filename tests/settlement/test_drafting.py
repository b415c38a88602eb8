from decimal import Decimal

from settlement.workbook import workbook_of
from tests.settlement import months


def test_each_country_is_invoiced_against_the_common_account_and_each_bsp_by_its_tso(drafted):
    nets = {(d.supplier.code, d.customer.code, d.issuer.code): d.net for d in drafted if d.net}
    assert nets == {
        ("DE", "fcr-cooperation", "DE"): Decimal("140.00"),
        ("fcr-cooperation", "AT", "AT"): Decimal("140.00"),
        ("alpha", "DE", "DE"): Decimal("600.00"),
        ("beta", "AT", "AT"): Decimal("75.00"),
    }
    assert months.opened(workbook_of(drafted[0])).sheetnames == ["Invoice", "Daily totals", "Lines"]
