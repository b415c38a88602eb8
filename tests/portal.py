"""Short ways to set the portal up in a test. They need the `markets` fixture."""

from datetime import UTC, date, datetime, timedelta
from decimal import Decimal

from django.test import Client
from django.utils import timezone

from marketportal.accounts.models import Company, Role, User
from marketportal.auctions.approval import finalise
from marketportal.auctions.gate import close_gate
from marketportal.auctions.models import Run
from marketportal.auctions.runs import clear_auction
from marketportal.bids.entry import BidEntry
from marketportal.bids.submission import submit_bids
from marketportal.markets.calendar import schedule
from marketportal.markets.clock import Clock
from marketportal.markets.models import Area, Demand, Product, Series
from marketportal.participants.models import Prequalification

DAY = date(2027, 1, 14)
NOW = datetime(2027, 1, 11, 12, tzinfo=UTC)  # every gate for DAY is open


def auction(series="fcr-cooperation", day=DAY):
    return schedule(Series.objects.get(code=series), day)


def area(code):
    return Area.objects.get(code=code)


def product(market="fcr-cooperation", code="fcr"):
    return Product.objects.get(market__code=market, code=code)


def tso(code):
    return Company.objects.get(code=code)


def bsp(code="alpha", tso_code="DE"):
    defaults = {
        "kind": Company.Kind.BSP,
        "name": f"{code.title()} (made up)",
        "connecting_tso": tso(tso_code),
    }
    return Company.objects.get_or_create(code=code, defaults=defaults)[0]


def prequalify(company, area_code="DE", mw=100, market="fcr-cooperation", product_code="fcr", **more):
    fields = {
        "name": "Unit",
        "valid_from": date(2020, 1, 1),
        "status": Prequalification.Status.APPROVED,
    } | more
    return Prequalification.objects.create(
        bsp=company,
        area=area(area_code),
        product=product(market, product_code),
        mw=Decimal(str(mw)),
        **fields,
    )


def demand(area_code, mw, market="fcr-cooperation", product_code="fcr", **more):
    fields = {"first_day": date(2020, 1, 1)} | more
    return Demand.objects.create(
        area=area(area_code), product=product(market, product_code), mw=Decimal(str(mw)), **fields
    )


def user(company, role=Role.TRADER):
    return User.objects.get_or_create(
        email=f"{role}@{company.code.lower()}.example", company=company, role=role
    )[0]


def signed_in(company, role=Role.TRADER):
    client = Client()
    client.force_login(user(company, role))
    return client


def entry(bid_id="a", mw=10, price=20, start="00:00", end="04:00", **more):
    fields = {"market": "fcr-cooperation", "delivery_date": DAY, "area": "DE", "product": "fcr"} | more
    return BidEntry(
        bid_id=bid_id,
        mw=Decimal(str(mw)),
        price=Decimal(str(price)),
        start=Clock.parse(start),
        end=Clock.parse(end),
        **fields,
    )


def submit(company, *entries, at=None):
    for series, day in {(each.market, each.delivery_date) for each in entries}:
        if Series.objects.filter(code=series).exists():
            auction(series, day)
    return submit_bids(entries, bsp=company, sender=None, received_at=at or timezone.now(), source="test")


def clear(an_auction):
    """Close the gate at its time, clear, wait for the deadline if need be, and return the final result."""
    close_gate(an_auction, now=an_auction.gate_closes_at)
    clear_auction(an_auction, clock=lambda: an_auction.gate_closes_at + timedelta(minutes=1))
    finalise(an_auction, now=an_auction.results_due_at)
    assert an_auction.is_final, list(an_auction.runs.values_list("error", flat=True))
    return Run.final_of(an_auction).result()
