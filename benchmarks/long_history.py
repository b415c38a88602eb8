"""An aFRR day of 100 quarters of an hour with some 20,000 bids, and five years of copies of its figures."""

from datetime import date, timedelta
from decimal import Decimal
from itertools import product as every
from random import Random

from django.core.management import call_command
from django.db import transaction

from marketportal.accounts.models import Company
from marketportal.auctions.approval import finalise
from marketportal.auctions.gate import close_gate
from marketportal.auctions.models import AreaResult, DayResult
from marketportal.auctions.runs import clear_auction
from marketportal.bids.submission import submit_bids
from marketportal.demo.companies import create_companies
from marketportal.demo.scenarios import SCENARIOS
from marketportal.demo.scenarios.base import entry, price_near
from marketportal.markets.calendar import schedule
from marketportal.markets.catalogue import install_markets
from marketportal.markets.models import Auction, Series

DAY = date(2026, 10, 25)
_DAYS, _DAYS_BY_PERIOD, _BIDS_PER_CELL = 1826, 31, 9


def build() -> str:
    call_command("migrate", verbosity=0)
    install_markets()
    create_companies()
    series = Series.objects.get(code="afrr")
    series.market.settings.update(period_minutes=15)
    SCENARIOS["afrr"].set_up(series.market, first_day=DAY)
    auction = schedule(series, DAY)
    assert auction
    _clear(auction)
    _copy(auction)
    return f"{auction.bids.count()} bids, of which {auction.obligations.count()} are accepted."


def _clear(auction: Auction) -> None:
    early, dice = auction.gate_closes_at - timedelta(hours=3), Random(0)
    SCENARIOS["afrr"].prepare(auction, now=early)
    for area in auction.areas.values():
        cells = every(auction.products.values(), auction.periods, range(_BIDS_PER_CELL))
        bids = [
            entry(auction, area, product, period, period, str(n), mw=Decimal(5), price=price_near(20, dice))
            for product, period, n in cells
        ]
        bsp = Company.objects.filter(connecting_tso=area.tso)[0]
        submit_bids(bids, bsp=bsp, sender=None, received_at=early, source="Benchmark")
    close_gate(auction, now=auction.gate_closes_at)
    clear_auction(auction, clock=lambda: auction.gate_closes_at)
    finalise(auction, now=auction.results_due_at)


@transaction.atomic
def _copy(auction: Auction) -> None:
    by_day, by_period = list(auction.day_results.all()), list(auction.area_results.filter(period__lt=96))
    for back in range(1, _DAYS):
        day = DAY - timedelta(back)
        times = auction.timetable.instants(day)
        copy = Auction.objects.create(series=auction.series, delivery_date=day, state=auction.state, **times)
        for sums in by_day:
            sums.pk, sums.auction_id, sums.day, sums.month = None, copy.pk, day, day.replace(day=1)
        DayResult.objects.bulk_create(by_day)
        if back < _DAYS_BY_PERIOD:
            for row in by_period:
                row.pk, row.auction_id = None, copy.pk
            AreaResult.objects.bulk_create(by_period)
