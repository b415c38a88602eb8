"""aFRR and mFRR: borders go into the case, and mFRR gets the capacity and the bids that aFRR left."""

from datetime import datetime

from msgspec.structs import replace

from clearing.case import Case
from clearing.result import Result, TsoLine
from marketportal.auctions.models import Run
from marketportal.auctions.procedures.base import Frozen, Procedure
from marketportal.bids.models import Bid, Unavailability
from marketportal.bids.offers import stored_bid_id
from marketportal.crosszonal import gaps
from marketportal.crosszonal.allocation import freeze_borders, record_allocation
from marketportal.crosszonal.curtailment import replacement_lines
from marketportal.crosszonal.flow_based import freeze_elements, record_loads
from marketportal.markets.clock import overlaps
from marketportal.markets.models import Auction


class NordicFrr(Procedure):
    def missing_inputs(self, auction: Auction, *, now: datetime) -> list[str]:
        return gaps.missing_inputs(auction, now=now)

    def set_aside(self, auction: Auction, *, now: datetime) -> None:
        """Once aFRR has accepted a bid of an exclusive group, its mFRR bids of that period leave."""
        grouped = auction.bids.live().exclude(exclusive="")
        if (first := auction.predecessor) is None or not grouped.exists():
            return
        taken = _taken_groups(first, auction)
        marks = [
            Unavailability(
                bid=bid,
                period=period,
                length=1,
                reason=f"Its exclusive group was taken in {first.series} by the bid “{winner.name}”.",
                taken_by=winner,
                marked_at=now,
            )
            for bid in grouped
            for period in range(bid.period, bid.period + bid.length)
            if (winner := taken.get((bid.bsp_id, bid.exclusive, period)))
        ]
        Unavailability.objects.bulk_create(marks, ignore_conflicts=True)  # an operator may have come first

    def complete(self, auction: Auction, case: Case, *, now: datetime) -> Frozen:
        first = auction.predecessor
        earlier = Run.standing_of(first).result() if first else None
        borders, remarks = freeze_borders(auction, earlier)
        return Frozen(replace(case, borders=borders, elements=freeze_elements(auction, earlier)), remarks)

    def conclude(self, auction: Auction, case: Case, result: Result, *, now: datetime) -> None:
        record_allocation(auction, case, result, now=now)
        record_loads(auction, case, result, now=now)

    def tso_lines(self, auction: Auction) -> list[TsoLine]:
        return [*super().tso_lines(auction), *replacement_lines(auction)]


def _taken_groups(first: Auction, auction: Auction) -> dict[tuple[int, str, int], Bid]:
    """The accepted bid of the first auction, by BSP, group and period of the later one."""
    grouped = first.bids.live().exclude(exclusive="").in_bulk()
    later = overlaps(first.periods, auction.periods)
    return {
        (bid.bsp_id, bid.exclusive, period): bid
        for award in (Run.standing_of(first).result().awards if grouped else ())
        if (bid := grouped.get(stored_bid_id(award.bid)))
        for period in later[award.period]
    }
