"""What keeps a draft from being issued."""

from datetime import date, datetime
from itertools import groupby

from marketportal.consecutive import day_spans
from marketportal.markets.clock import market_date
from marketportal.markets.models import Auction, Market
from marketportal.obligations.unsettled import unsettled
from settlement.models import Invoice
from settlement.months import days_of
from settlement.sources import auctions_of


def open_matters(market: Market, month: date, *, now: datetime) -> list[str]:
    """What can still change the month's figures. It blocks each of the market's drafts."""
    first_day, last_day = days_of(month)
    running = [f"Delivery runs until the end of {last_day}."] if market_date(now) <= last_day else []
    waiting = (
        auctions_of(market, month).exclude(state=Auction.State.FINAL).order_by("series", "delivery_date")
    )
    without_result = [
        f"{series} has no result for {day_spans(auction.delivery_date for auction in auctions)}."
        for series, auctions in groupby(waiting, lambda auction: auction.series)
    ]
    return [*running, *without_result, *unsettled(market, first_day, last_day)]


def missing_details(draft: Invoice) -> list[str]:
    parties = draft.supplier, draft.customer
    return [
        f"{party} has not entered its legal details."
        for party in parties
        if not hasattr(party, "legal_details")
    ]


def blockers_of(invoice: Invoice, *, now: datetime) -> list[str]:
    if not invoice.is_draft:
        return []
    return [*open_matters(invoice.market, invoice.month, now=now), *missing_details(invoice)]
