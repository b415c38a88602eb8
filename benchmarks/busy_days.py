"""Days on which each auction accepts some 1,000 bids. One is cleared, and the rest are copies."""

from collections.abc import Iterator
from datetime import date, timedelta
from decimal import Decimal
from itertools import product as every
from random import Random
from typing import Any

from django.core.management import call_command
from django.db import transaction

from marketportal.accounts.models import Company, Role, User
from marketportal.auctions.approval import finalise
from marketportal.auctions.gate import close_gate
from marketportal.auctions.runs import clear_auction
from marketportal.bids.entry import BidEntry
from marketportal.bids.submission import submit_bids
from marketportal.demo.companies import create_companies
from marketportal.demo.invoices import made_up_details
from marketportal.demo.scenarios import SCENARIOS
from marketportal.demo.scenarios.base import entry, price_near
from marketportal.markets.calendar import schedule
from marketportal.markets.catalogue import install_markets
from marketportal.markets.models import Auction, Demand, Limit, Market, Series
from marketportal.obligations.models import Obligation
from settlement.models import LegalDetails

# Every bid is 1 MW for one period. By series: MW of demand, and the bids, per area, product and period.
_SIZES = {
    "fcr-cooperation": (19, 30),
    "nordic-fcr-1": (14, 7),
    "nordic-fcr-2": (14, 12),
    "afrr": (2, 4),
    "mfrr": (3, 6),
}


def build(days_by_month: dict[date, int]) -> dict[str, int]:
    """Returns how many bids each auction accepts."""
    first, *others = [month + timedelta(n) for month, days in days_by_month.items() for n in range(days)]
    call_command("migrate", verbosity=0)
    install_markets()
    create_companies()
    LegalDetails.objects.bulk_create(made_up_details())
    for tso in Company.objects.filter(kind=Company.Kind.TSO).exclude(people__role=Role.FINANCE):
        User.objects.create(email=f"{tso.code}@finance.example", company=tso, role=Role.FINANCE)
    for market in Market.objects.all():
        SCENARIOS[market.code].set_up(market, first_day=first)
    Limit.objects.all().delete()
    cleared = [_clear(series, first) for series in Series.objects.all()]
    with transaction.atomic():
        for auction in cleared:
            _copy(auction, others)
    return {auction.series.code: auction.obligations.count() for auction in cleared}


def _clear(series: Series, day: date) -> Auction:
    auction = schedule(series, day)
    assert auction
    early = auction.gate_closes_at - timedelta(hours=3)
    Demand.objects.filter(product__market=series.market).update(mw=_SIZES[series.code][0])
    SCENARIOS[series.market.code].prepare(auction, now=early)
    dice = Random(series.code)
    for bsp in Company.objects.filter(connecting_tso__areas__in=auction.areas.values()).distinct():
        if entries := list(_bids(auction, bsp, dice)):
            submit_bids(entries, bsp=bsp, sender=None, received_at=early, source="Benchmark")
    close_gate(auction, now=auction.gate_closes_at)
    clear_auction(auction, clock=lambda: auction.gate_closes_at)
    finalise(auction, now=auction.results_due_at)
    return auction


def _bids(auction: Auction, bsp: Company, dice: Random) -> Iterator[BidEntry]:
    """The BSPs of an area take turns."""
    rivals = list(Company.objects.filter(connecting_tso=bsp.connecting_tso))
    turns = range(rivals.index(bsp), _SIZES[auction.series.code][1], len(rivals))
    for area in auction.areas.values():
        if area.tso == bsp.connecting_tso:
            for product, period, turn in every(auction.products.values(), auction.periods, turns):
                price = price_near(30, dice)
                yield entry(auction, area, product, period, period, str(turn), mw=Decimal(1), price=price)


def _copy(auction: Auction, days: list[date]) -> None:
    rows: list[list[Any]] = [
        list(auction.runs.all()),
        list(auction.area_results.all()),
        list(auction.obligations.all()),
    ]
    for day in days:
        copy = schedule(auction.series, day)
        assert copy
        Auction.objects.filter(pk=copy.pk).update(state=Auction.State.FINAL)
        for alike in rows:
            for row in alike:
                row.pk, row.auction_id = None, copy.pk
                if isinstance(row, Obligation):
                    row.starts_at, row.ends_at = copy.periods[row.period].start, copy.periods[row.period].end
            type(alike[0]).objects.bulk_create(alike)
