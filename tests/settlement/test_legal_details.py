import pytest
from django.urls import reverse

from marketportal.accounts.models import Role
from settlement.models import LegalDetails
from tests import portal
from tests.settlement import months

pytestmark = pytest.mark.usefixtures("markets")

DETAILS = {
    "legal_name": "Alpha GmbH",
    "address": "1 Example Street\r\n\r\n 0000 Example",
    "country": "de",
    "vat_number": "de 136.695.976",
    "vat_percent": "19",
    "reverse_charge": "abroad",
    "iban": "dk50 0040 0440 1162 43",
    "bic": "dabadkkk",
}


def send(**changes):
    return portal.signed_in(portal.bsp(), Role.FINANCE).post(reverse("legal_details"), DETAILS | changes)


def test_finance_enters_its_own_details_as_people_type_them():
    assert send(company=portal.tso("DE").pk).status_code == 302
    assert list(
        LegalDetails.objects.values_list("company__code", "address", "country", "vat_number", "iban")
    ) == [("alpha", "1 Example Street\n0000 Example", "DE", "DE136695976", "DK5000400440116243")]


@pytest.mark.parametrize("number", ["CHE-107.787.577 MWST", "NO 995 525 828 MVA"])
def test_vat_numbers_from_outside_the_union_are_taken(number):
    assert send(vat_number=number).status_code == 302


@pytest.mark.parametrize(
    ("field", "value", "cause"),
    [
        ("vat_number", "DE136695977", "check digits"),
        ("vat_number", "136695976", "country's letters"),
        ("vat_number", "ÄÖ/..", "country's letters"),
        ("iban", "DK5100400440116243", "check digits"),
        ("bic", "DABA", "8 or 11"),
        ("country", "D1", "two letters"),
        ("address", "a\n" * 6, "at most 5 lines"),
        ("vat_percent", "-1", "greater than or equal to 0"),
    ],
)
def test_a_fault_is_named_at_its_field(field, value, cause):
    errors = send(**{field: value}).context["form"].errors
    assert list(errors) == [field]
    assert cause in errors[field][0]
    assert not LegalDetails.objects.exists()


def test_an_operator_stands_in_only_for_its_own_bsps_that_have_no_finance_user():
    operator, add = portal.signed_in(portal.tso("DE"), Role.OPERATOR), "admin:settlement_legaldetails_add"
    for company in (portal.bsp(), portal.bsp("beta", "AT"), months.market().common_account):
        operator.post(reverse(add), DETAILS | {"company": company.pk, "payment_days": 30})
    details = LegalDetails.objects.get()
    assert details.company.code == "alpha"
    change = reverse("admin:settlement_legaldetails_change", args=[details.pk])
    assert operator.get(change).status_code == 200
    months.finance("alpha")
    operator.post(change, DETAILS | {"legal_name": "Another", "payment_days": 30})
    assert LegalDetails.objects.get().legal_name == "Alpha GmbH"
