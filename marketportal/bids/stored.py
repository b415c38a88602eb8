"""A BSP's stored bids as plain tuples, which are read ten times as fast as model instances."""

from datetime import datetime
from typing import NamedTuple

from django.db.models import CharField, Max, Value
from django.db.models.functions import Coalesce

from marketportal.accounts.models import Company
from marketportal.bids.entry import BidTerms
from marketportal.bids.models import BidQuerySet
from marketportal.markets.models import Auction


class Stored(NamedTuple):
    pk: int
    version: int
    submission_id: int
    submitted_at: datetime
    terms: BidTerms


def current_bids(auction: Auction, bsp: Company) -> dict[str, Stored]:
    """By name, with those that are withdrawn."""
    return _by_name(auction.bids.filter(bsp=bsp, current=True))


def live_terms(auction: Auction, bsp: Company, *, seen: int | None = None) -> dict[str, BidTerms]:
    """The bids that stand, or that stood at the mark `seen`, in the order of the day."""
    if seen is None:
        bids = current_bids(auction, bsp)
    else:
        bids = _by_name(auction.bids.filter(bsp=bsp, submission__lte=seen).order_by("version"))
    live = [(name, bid.terms) for name, bid in bids.items() if bid.terms.mw]
    live.sort(key=lambda bid: (bid[1].area, bid[1].product, bid[1].period, bid[1].price, bid[0]))
    return dict(live)


def latest_mark(bsp: Company) -> int:
    """Marks what a person has seen of the BSP's bids. Read it before the bids that a page shows.

    A BSP's submissions are stored one at a time, so a later one always has a higher key.
    """
    mark: int = bsp.submissions.aggregate(mark=Max("pk", default=0))["mark"]
    return mark


def _by_name(bids: BidQuerySet) -> dict[str, Stored]:
    rows = bids.values_list(
        *("name", "pk", "version", "submission_id", "submitted_at"),
        *("area__code", "product__code", Coalesce("sub_area__code", Value(""), output_field=CharField())),
        *BidTerms._fields[3:],
    )
    return {row[0]: Stored._make((*row[1:5], BidTerms._make(row[5:]))) for row in rows}
