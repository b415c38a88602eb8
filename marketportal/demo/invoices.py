"""Last month's invoices in each status, and the running month's drafts with what blocks them."""

from collections.abc import Iterable
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from itertools import count

from stdnum import iban, vatin

from marketportal.accounts.models import Company, Role, User
from marketportal.demo.companies import HOME_TSO, OTHER_BSP, OWN_BSP
from marketportal.markets.clock import CET, market_date
from marketportal.markets.models import Market
from settlement.drafting import draft_month
from settlement.issuing import draft_correction, issue_invoices, mark_paid
from settlement.models import Invoice, LegalDetails

# By country: the shape of a VAT number, whose last digits are searched for valid check digits, and a rate.
_VAT = {
    "AT": ("ATU999{:05}", "20"),
    "BE": ("BE09999{:05}", "21"),
    "CH": ("CHE9999{:05}MWST", "8.1"),
    "CZ": ("CZ899{:05}", "21"),
    "DE": ("DE9999{:05}", "19"),
    "DK": ("DK999{:05}", "25"),
    "FI": ("FI999{:05}", "25.5"),
    "FR": ("FR{:05}000018", "20"),
    "NL": ("NL9999{:05}B01", "21"),
    "NO": ("NO9999{:05}MVA", "25"),
    "SE": ("SE99999{:05}01", "25"),
    "SI": ("SI999{:05}", "22"),
}


def create_invoices(*, now: datetime) -> None:
    LegalDetails.objects.bulk_create(made_up_details())
    running = market_date(now).replace(day=1)
    last_month = (running - timedelta(1)).replace(day=1)
    for market in Market.objects.all():
        draft_month(market, last_month, now=now)
        draft_month(market, running, now=now)
    _book(last_month, first_morning=datetime.combine(running, time(9), CET), now=now)


def made_up_details() -> Iterable[LegalDetails]:
    numbers = {
        country: filter(vatin.is_valid, map(shape.format, count())) for country, (shape, _) in _VAT.items()
    }
    for company in Company.objects.select_related("connecting_tso").order_by("pk"):
        code = (company.connecting_tso or company).code
        country = code if code in _VAT else "BE"  # the common account
        account = f"{company.pk:014}"  # at bank 0000, which does not exist
        yield LegalDetails(
            company=company,
            legal_name=company.name,
            address=f"{company.pk} Made-up Street\n0000 Nowhere",
            country=country,
            vat_number=next(numbers[country]),
            vat_percent=Decimal(_VAT[country][1]),
            iban=f"DK{iban.calc_check_digits(f'DK00{account}')}{account}",
        )


def _book(month: date, *, first_morning: datetime, now: datetime) -> None:
    """The home TSO has begun with the FCR Cooperation, and its neighbour has issued what it is owed."""
    finance = {user.company.code: user for user in User.objects.filter(role=Role.FINANCE)}
    home = finance[HOME_TSO]
    own = Invoice.objects.of(home.company).filter(month=month).in_full()
    begun = own.filter(market__code="fcr-cooperation").exclude(supplier__code__startswith="dk-")

    def day(number: int) -> datetime:
        return min(now, first_morning + timedelta(number - 1))

    mistaken = LegalDetails.objects.filter(company__code=OTHER_BSP)
    mistaken.update(vat_percent=0)
    _issue(begun, by=home, at=day(2))
    _issue(own.filter(issuer__code="SE"), by=finance["SE"], at=day(2))
    mistaken.update(vat_percent=Decimal(_VAT[HOME_TSO][1]))
    if wrong := begun.filter(supplier__code=OTHER_BSP).first():
        _issue([draft_correction(wrong, reason="VAT was left out.", now=day(4))], by=home, at=day(4))
    if paid := begun.filter(supplier__code=OWN_BSP).first():
        mark_paid(paid, on=market_date(day(9)), by=home, now=day(9))


def _issue(drafts: Iterable[Invoice], *, by: User, at: datetime) -> None:
    if refusals := issue_invoices({draft.pk: draft.digest for draft in drafts}, by=by, now=at).refusals:
        raise RuntimeError(" ".join(refusals))
