"""Short ways to get a month that can be invoiced. They need the `markets` fixture."""

import io
from datetime import UTC, date, datetime
from decimal import Decimal

import openpyxl

from marketportal.accounts.models import Company, Role
from marketportal.markets.models import Demand, Market
from marketportal.obligations.models import Obligation
from settlement.drafting import draft_month
from settlement.issuing import issue_invoices
from settlement.models import Invoice, LegalDetails
from tests import portal

MONTH = date(2027, 1, 1)
AFTER = datetime(2027, 2, 2, 9, tzinfo=UTC)


def market(code="fcr-cooperation"):
    return Market.objects.get(code=code)


def enter_details(company, **changes):
    country = (company.connecting_tso or company).code[:2].upper()
    fields = {
        "legal_name": f"{company.name} Ltd",
        "address": "1 Example Street\n0000 Example",
        "country": country,
        "vat_number": f"{country}{company.pk:08}",
        "iban": "DK5000400440116243",
        "vat_percent": Decimal(19),
    }
    return LegalDetails.objects.update_or_create(company=company, defaults=fields | changes)[0]


def cooperation_day():
    """Germany's alpha holds 30 MW at 20.00 for the first period, of which Austria imports 7 MW."""
    Demand.objects.update(mw=0)
    Demand.objects.filter(area__code="DE").update(mw=23)
    Demand.objects.filter(area__code="AT").update(mw=10)
    alpha, beta = portal.bsp(), portal.bsp("beta", "AT")
    portal.prequalify(alpha)
    portal.prequalify(beta, "AT")
    portal.submit(alpha, portal.entry("a", 30, 20))
    portal.submit(beta, portal.entry("b", 3, 25, area="AT"))
    portal.clear(portal.auction())
    for company in Company.objects.all():
        enter_details(company)


def drafts(now=AFTER):
    return draft_month(market(), MONTH, now=now)


def invoice(supplier, customer, **more):
    return Invoice.objects.in_full().filter(supplier__code=supplier, customer__code=customer, **more).last()


def finance(code):
    return portal.user(Company.objects.get(code=code), Role.FINANCE)


def opened(content):
    return openpyxl.load_workbook(io.BytesIO(content))


def rows(sheet):
    return [[cell for cell in row if cell not in (None, "")] for row in sheet.iter_rows(values_only=True)]


def issue(*invoices, now=AFTER, reason=""):
    reviewed = {each.pk: each.digest for each in invoices}
    return issue_invoices(reviewed, by=finance(invoices[0].issuer.code), now=now, reason=reason)


def issued(supplier="alpha", customer="DE", reason=""):
    """Issue this pair's draft, and return it as it is stored."""
    outcome = issue(invoice(supplier, customer, status="draft"), reason=reason)
    assert not outcome.refusals
    return Invoice.objects.get(pk=outcome.issued[-1].pk)


def change_ledger(bsp="alpha", **changes):
    """Add a line to the ledger. By default 5 MW of the BSP's award are repurchased for 125.00 EUR."""
    line = Obligation.objects.filter(bsp__code=bsp).earliest("pk")
    line.pk, line.lot_id = None, line.pk
    for name, value in ({"kind": "repurchase", "mw": -5, "price": 25, "amount": -125} | changes).items():
        setattr(line, name, value)
    line.save()
    return line


def subjects(user):
    return list(user.notifications.order_by("pk").values_list("subject", flat=True))
