from dataclasses import dataclass, field
from datetime import datetime

from clearing.case import Case
from clearing.result import Result, TsoLine
from marketportal.auctions.models import Run
from marketportal.markets.models import Auction


@dataclass
class Frozen:
    case: Case
    remarks: list[str] = field(default_factory=list)  # shown with the result


class Procedure:
    """The steps in which one rulebook's auctions differ from another's. The default adds nothing."""

    def missing_inputs(self, auction: Auction, *, now: datetime) -> list[str]:
        """A sentence for each input that an operator should still enter."""
        return []

    def set_aside(self, auction: Auction, *, now: datetime) -> None:
        """Mark the bids that this rulebook keeps out of the case as unavailable."""

    def complete(self, auction: Auction, case: Case, *, now: datetime) -> Frozen:
        """Add to a case what this rulebook needs beyond demand, limits and bids."""
        return Frozen(case)

    def conclude(self, auction: Auction, case: Case, result: Result, *, now: datetime) -> None:
        """Record what else follows from a result, in the transaction that makes it final."""

    def tso_lines(self, auction: Auction) -> list[TsoLine]:
        """What the TSOs owe each other for a final auction."""
        return Run.final_of(auction).result().tso_lines or []
