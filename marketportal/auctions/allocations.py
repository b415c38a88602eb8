"""What each of a BSP's bids was awarded."""

from collections import defaultdict
from collections.abc import Sequence
from decimal import Decimal
from enum import StrEnum
from typing import NamedTuple

from marketportal.accounts.models import Company
from marketportal.auctions.models import BidReason
from marketportal.bids.models import Bid
from marketportal.obligations.models import Obligation


class Outcome(StrEnum):
    ACCEPTED = "accepted"
    IN_PART = "in_part"
    NOT_ACCEPTED = "not_accepted"


class Allocation(NamedTuple):
    bid: Bid
    awards: list[Obligation]  # as the auction made them, whatever was transferred or bought back later

    @property
    def outcome(self) -> Outcome:
        if not self.awards:
            return Outcome.NOT_ACCEPTED
        in_full = sum(award.mw for award in self.awards) == self.bid.mw * self.bid.length
        return Outcome.ACCEPTED if in_full else Outcome.IN_PART

    @property
    def reasons(self) -> list[BidReason]:
        return list(self.bid.reasons.all())

    @property
    def amount(self) -> Decimal:
        return sum((award.amount for award in self.awards), Decimal(0))


def allocations_of(bids: Sequence[Bid], bsp: Company) -> list[Allocation]:
    """For live bids of final auctions."""
    awards = bsp.obligations.filter(kind=Obligation.Kind.AWARD, auction__in={bid.auction_id for bid in bids})
    if len(bids) <= 1000:  # a page of a list; the names of a whole auction would be too many parameters
        awards = awards.filter(bid_name__in={bid.name for bid in bids})
    by_bid = defaultdict(list)
    for award in awards.order_by("period"):
        by_bid[award.auction_id, award.bid_name].append(award)
    return [Allocation(bid, by_bid[bid.auction_id, bid.name]) for bid in bids]
