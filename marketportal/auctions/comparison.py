"""A run's figures, and what differs between two runs of an auction."""

from collections import defaultdict
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from clearing.case import Case
from clearing.result import Result
from marketportal.auctions.models import Run
from marketportal.bids.models import Bid
from marketportal.bids.offers import stored_bid_id


class Figures(NamedTuple):
    price: Decimal | None = None
    mw: Decimal = Decimal(0)


class Cell(NamedTuple):
    product: str
    area: str
    period: int


@dataclass(frozen=True)
class AwardChange:
    bid: Bid
    span: str
    mw: tuple[Decimal | None, ...]  # in each run. None where the bid was not in its case


def area_figures(case: Case, result: Result) -> dict[Cell, Figures]:
    bids, volumes = {bid.id: bid for bid in case.bids}, defaultdict[Cell, Decimal](Decimal)
    for award in result.awards:
        volumes[Cell(bids[award.bid].product, bids[award.bid].area, award.period)] += award.mw
    return {
        Cell(product, area, period): Figures(price, volumes[Cell(product, area, period)])
        for area, products in result.prices.items()
        for product, prices in products.items()
        for period, price in enumerate(prices)
    }


def area_changes(first: Run, second: Run) -> list[tuple[Cell, Figures, Figures]]:
    before, after = (area_figures(run.case(), run.result()) for run in (first, second))
    cells = (
        (cell, before.get(cell, Figures()), after.get(cell, Figures())) for cell in sorted(before | after)
    )
    return [(cell, old, new) for cell, old, new in cells if old != new]


def award_changes(first: Run, second: Run) -> list[AwardChange]:
    before, after = _awarded_mw(first), _awarded_mw(second)
    changed = sorted(key for key in before | after if before.get(key) != after.get(key))
    bids = first.auction.bids.with_places().in_bulk({pk for pk, _ in changed})
    return [
        AwardChange(bids[key[0]], first.auction.span(key[1], 1), (before.get(key), after.get(key)))
        for key in changed
    ]


def _awarded_mw(run: Run) -> dict[tuple[int, int], Decimal]:
    """By stored bid and period."""
    offered = {
        (stored_bid_id(bid.id), period): Decimal(0) for bid in run.case().bids for period in bid.periods
    }
    return offered | {(stored_bid_id(award.bid), award.period): award.mw for award in run.result().awards}
