"""Every change of demand or limits passes through `revising`."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import date, datetime, timedelta
from typing import NamedTuple

from django.db import transaction

from marketportal.accounts.models import User
from marketportal.locking import lock
from marketportal.markets.clock import market_time, runs_of
from marketportal.markets.contradictions import first_contradiction
from marketportal.markets.deadlines import auctions_within, inputs_are_fixed, last_final_day
from marketportal.markets.inputs import DemandTable, demand_of
from marketportal.markets.models import Auction, DemandRevision, Market
from tabular import Fault, InputError


class Days(NamedTuple):
    """Delivery days of one market. Without a last day they have no end."""

    market: Market
    first_day: date
    last_day: date | None

    def holds(self, auction: Auction) -> bool:
        within = self.first_day <= auction.delivery_date <= (self.last_day or date.max)
        return within and auction.market == self.market


class TooLate(InputError):
    """The change needs a later gate in these auctions."""

    def __init__(self, auctions: Sequence[Auction]) -> None:
        self.auctions = auctions
        super().__init__(
            Fault(
                f"Demand and limits of {auction} have been fixed since "
                f"{market_time(auction.inputs_fixed_at)}. A change needs a later gate."
            )
            for auction in auctions
        )


@contextmanager
def revising(touched: Iterable[Days], *, by: User, now: datetime) -> Iterator[None]:
    """Change rows for these days inside the block. Raises InputError, and then nothing has changed.

    The change must be in time and leave no limits that contradict each other. What it does to demand that
    is public already is kept as revisions.
    """
    spans = set(touched)
    hulls = list(_hulls(spans))
    with transaction.atomic():
        auctions = [
            auction for auction in _locked_auctions(hulls) if any(span.holds(auction) for span in spans)
        ]
        for hull in hulls:
            if cause := final_fault(hull.market, hull.first_day):
                raise InputError(cause)
        if fixed := [auction for auction in auctions if inputs_are_fixed(auction, now=now)]:
            raise TooLate(fixed)
        before = {auction: demand_of(auction) for auction in auctions if auction.inputs_public_at <= now}
        yield
        for hull in hulls:
            if cause := first_contradiction(*hull):
                raise InputError(cause)
        DemandRevision.objects.bulk_create(
            revision
            for auction, demand in before.items()
            for revision in _revisions(auction, demand, by, now)
        )


def final_fault(market: Market, first_day: date) -> str:
    """Why no delay of a gate can let a change begin on this day, or nothing."""
    if first_day > (final := last_final_day(market)):
        return ""
    return f"{market} is final up to {final}. The earliest day to change is {final + timedelta(1)}."


def _hulls(spans: set[Days]) -> Iterator[Days]:
    """For each market, the days from the first that is touched to the last."""
    for market in {span.market for span in spans}:
        own = [span for span in spans if span.market == market]
        last = max(span.last_day or date.max for span in own)
        yield Days(market, min(span.first_day for span in own), None if last == date.max else last)


def _locked_auctions(spans: list[Days]) -> list[Auction]:
    """The shared lock holds off the gate's closing but not the bids. The markets' keeps operators apart."""
    found = {
        auction for span in spans for auction in auctions_within(*span).exclude(state=Auction.State.FINAL)
    }
    lock(*found, shared=True)
    lock(*{span.market for span in spans})
    return list(Auction.objects.filter(pk__in=[auction.pk for auction in found]))


def _revisions(auction: Auction, before: DemandTable, by: User, now: datetime) -> Iterator[DemandRevision]:
    for (area, product), after in demand_of(auction).items():
        for span, (old, new) in runs_of(
            auction.periods, list(zip(before[area, product], after, strict=True))
        ):
            if old != new:
                yield DemandRevision(
                    delivery_date=auction.delivery_date,
                    product=auction.products[product],
                    area=auction.areas[area],
                    span=span,
                    before_mw=old,
                    after_mw=new,
                    revised_at=now,
                    author=by,
                )
