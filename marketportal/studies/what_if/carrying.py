"""An auction's case, had the auction before it come out differently."""

from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal

from msgspec.structs import replace

from clearing.case import Case, Earlier
from clearing.leftover import left_by
from marketportal.auctions.joint_cases import joint_cases
from marketportal.markets.models import Auction
from marketportal.studies.figures import Cleared


def carried_over(auction: Auction, case: Case, real: Cleared, what_if: Cleared) -> Case:
    """`real` and `what_if` are the two outcomes of the auction that this one builds on."""
    if (real.result.awards, real.result.allocations) == (what_if.result.awards, what_if.result.allocations):
        return case
    if auction.market.features.borders:
        _, untouched = joint_cases(auction.delivery_date)
        return left_by(what_if.case, what_if.result, untouched)
    return replace(case, earlier=list(_earlier(case, what_if)))


def _earlier(second: Case, first: Cleared) -> Iterator[Earlier]:
    """A transfer changes who holds a lot, so a repurchase finds its lot by place and price."""
    repurchased: dict[tuple[str, str, int, Decimal], Decimal] = defaultdict(Decimal)
    for row in second.earlier:
        repurchased[row.area, row.product, row.period, row.price] += row.repurchased_mw
    bids = {bid.id: bid for bid in first.case.bids}
    for award in first.result.awards:
        bid = bids[award.bid]
        lot = bid.area, bid.product, award.period, bid.price
        back_mw = min(award.mw, repurchased[lot])
        repurchased[lot] -= back_mw
        yield Earlier(bid.bsp, bid.area, bid.product, award.period, award.mw, bid.price, back_mw)
