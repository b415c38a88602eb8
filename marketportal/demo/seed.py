"""Fills the demo through the portal's own path: bids are submitted, gates close, and auctions clear."""

from contextlib import suppress
from datetime import date, datetime, timedelta
from functools import partial
from random import Random

from django.db import transaction

from marketportal.accounts.models import Company
from marketportal.auctions.approval import finalise
from marketportal.auctions.gate import close_gate
from marketportal.auctions.runs import clear_auction
from marketportal.bids.submission import submit_bids
from marketportal.demo.companies import create_companies
from marketportal.demo.invoices import create_invoices
from marketportal.demo.scenarios import SCENARIOS
from marketportal.markets.calendar import extend_calendar, schedule
from marketportal.markets.catalogue import install_markets
from marketportal.markets.clock import market_date
from marketportal.markets.models import Auction, Market, Series
from marketportal.notifications.models import Notification
from tabular import InputError

_PAST_DAYS = 2  # cleared days at the end of last month
_OPEN_DAYS = 3  # days ahead for which the made-up BSPs have bid


def seed(*, now: datetime) -> None:
    """The first call builds the past. Each call bids in the next open auctions that have no bids yet."""
    if not Company.objects.exists():
        _build_past(now)
    extend_calendar(now=now)
    soon = Auction.objects.taking_bids(now).filter(
        delivery_date__lte=market_date(now) + timedelta(_OPEN_DAYS)
    )
    for auction in soon.filter(bids=None):
        with suppress(InputError):  # a visitor may have changed what the made-up BSPs can bid
            _bid(auction, now - timedelta(minutes=1))


@transaction.atomic
def _build_past(now: datetime) -> None:
    today = market_date(now)
    last_month = [today.replace(day=1) - timedelta(back) for back in range(_PAST_DAYS, 0, -1)]
    install_markets()
    create_companies()
    for code, scenario in SCENARIOS.items():
        scenario.set_up(Market.objects.get(code=code), first_day=last_month[0])
    for day in [*last_month, today, today + timedelta(1)]:
        _play(day, now)
    create_invoices(now=now)
    Notification.objects.update(mail_due_at=None)  # nobody needs the past by mail


def _play(day: date, now: datetime) -> None:
    for series in Series.objects.filter(market__code__in=SCENARIOS):
        auction = schedule(series, day)
        if auction is None or auction.gate_closes_at > now:
            continue
        _bid(auction, auction.gate_closes_at - timedelta(hours=3))
        close_gate(auction, now=auction.gate_closes_at)
        clear_auction(auction, clock=partial(min, now, auction.gate_closes_at + timedelta(minutes=1)))
        finalise(auction, now=min(now, auction.results_due_at))
        if auction.state == Auction.State.REVIEW:
            continue
        if not auction.is_final:
            raise RuntimeError(f"{auction} did not clear")
        SCENARIOS[auction.market.code].follow_up(auction, now=now)


@transaction.atomic
def _bid(auction: Auction, at: datetime) -> None:
    scenario = SCENARIOS.get(auction.market.code)
    if scenario is None:
        return
    scenario.prepare(auction, now=at)
    dice = Random(f"{auction.series.code} {auction.delivery_date}")
    bsps = Company.objects.filter(prequalifications__name__startswith="Made-up").distinct()
    for order, bsp in enumerate(bsps):
        entries = [
            entry
            for area in auction.areas.values()
            if area.tso_id == bsp.connecting_tso_id
            for product in auction.products.values()
            for entry in scenario.bids(auction, bsp, area, product, dice)
        ]
        if entries:
            submit_bids(
                entries,
                bsp=bsp,
                sender=None,
                received_at=at + timedelta(seconds=order),
                source="Made-up bids",
            )
