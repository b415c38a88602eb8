"""Days on which each auction accepts some 1,000 bids. One is cleared, and the rest are copies."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime, timedelta
from decimal import Decimal
from itertools import product as every
from random import Random

from django.core.management import call_command

from benchmarks.copying import recording, repeat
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
from marketportal.markets.clock import Period
from marketportal.markets.models import Auction, Demand, Limit, Market, Series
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
    set_up(first)
    with recording() as added:
        cleared = [clear(series, first) for series in Series.objects.all()]
    repeat(added, of=first, on=others)
    accepted = {auction.series.code: auction.obligations.count() for auction in cleared}
    if min(accepted.values()) < 1000:
        raise RuntimeError(f"an auction accepts fewer than 1,000 bids: {accepted}")
    return accepted


def set_up(first_day: date) -> None:
    create_companies()
    LegalDetails.objects.bulk_create(made_up_details())
    for tso in Company.objects.filter(kind=Company.Kind.TSO).exclude(people__role=Role.FINANCE):
        User.objects.create(email=f"{tso.code}@finance.example", company=tso, role=Role.FINANCE)
    for market in Market.objects.all():
        SCENARIOS[market.code].set_up(market, first_day=first_day)
    Limit.objects.all().delete()
    for series in Series.objects.all():
        Demand.objects.filter(product__market=series.market).update(
            mw=_SIZES[series.code][0], first_day=first_day, start="", end=""
        )


def clear(series: Series, day: date, *, periods: int | None = None) -> Auction:
    auction = schedule(series, day)
    assert auction
    early = auction.gate_closes_at - timedelta(hours=3)
    SCENARIOS[series.market.code].prepare(auction, now=early)
    bid(auction, at=early, periods=periods)
    close_gate(auction, now=auction.gate_closes_at)
    clear_auction(auction, clock=lambda: auction.gate_closes_at)
    finalise(auction, now=auction.results_due_at)
    return auction


def bid(auction: Auction, *, at: datetime, periods: int | None = None) -> None:
    """For the day's first `periods`, or for all."""
    dice = Random(auction.series.code)
    for bsp in Company.objects.filter(connecting_tso__areas__in=auction.areas.values()).distinct():
        if entries := list(_bids(auction, bsp, auction.periods[:periods], dice)):
            submit_bids(entries, bsp=bsp, sender=None, received_at=at, source="Benchmark")


def _bids(auction: Auction, bsp: Company, periods: Sequence[Period], dice: Random) -> Iterator[BidEntry]:
    """The BSPs of an area take turns."""
    rivals = list(Company.objects.filter(connecting_tso=bsp.connecting_tso))
    turns = range(rivals.index(bsp), _SIZES[auction.series.code][1], len(rivals))
    for area in auction.areas.values():
        if area.tso == bsp.connecting_tso:
            for product, period, turn in every(auction.products.values(), periods, turns):
                price = price_near(30, dice)
                yield entry(auction, area, product, period, period, str(turn), mw=Decimal(1), price=price)
