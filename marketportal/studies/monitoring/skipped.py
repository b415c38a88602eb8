"""Volume that was offered below its zone's price and not accepted."""

from collections import defaultdict
from decimal import Decimal

from clearing.case import Bid, Case
from clearing.result import Result
from clearing.rulebooks import FEATURES
from marketportal.auctions.comparison import Cell
from marketportal.studies.monitoring.concentration import largest_of_groups

SHAPES = ("Block", "Linked", "Exclusive", "Indivisible", "Divisible")


def skipped_mw(case: Case, result: Result) -> dict[Cell, dict[str, Decimal]]:
    """By the shape of the bid. Of an exclusive group only the accepted bid counts, or else the largest."""
    awarded = {(award.bid, award.period): award.mw for award in result.awards}
    winners = {_group(bid): bid for bid in case.bids if bid.exclusive and (bid.id, bid.period) in awarded}

    def is_below(bid: Bid, period: int) -> bool:
        price = result.prices[bid.area][bid.product][period]
        return price is not None and bid.price < price

    open_bids = (
        bid
        for bid in case.bids
        if not bid.exclusive or (winners.get(_group(bid), bid) is bid and is_below(bid, bid.period))
    )
    skipped: dict[Cell, dict[str, Decimal]] = defaultdict(lambda: defaultdict(Decimal))
    for bid in largest_of_groups(open_bids):
        for period in bid.periods:
            if is_below(bid, period) and (left_mw := bid.mw - awarded.get((bid.id, period), 0)):
                skipped[Cell(bid.product, bid.area, period)][_shape(bid, case)] += left_mw
    return skipped


def _group(bid: Bid) -> tuple[str, str | None, int]:
    return bid.bsp, bid.exclusive, bid.period


def _shape(bid: Bid, case: Case) -> str:
    lumpy = bid.indivisible or (bid.min_mw or 1) > 1 or not FEATURES[case.rules].divisible
    marks = (bid.length > 1, bid.link, bid.exclusive, lumpy, True)
    return next(shape for shape, mark in zip(SHAPES, marks, strict=True) if mark)
