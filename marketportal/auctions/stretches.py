"""One bid's awards and reasons for a page, with equal periods in a row as one line."""

from collections import defaultdict
from collections.abc import Iterable
from decimal import Decimal
from itertools import groupby
from typing import NamedTuple

from marketportal.auctions.models import BidReason
from marketportal.markets.models import Auction
from marketportal.obligations.models import Obligation


class Awarded(NamedTuple):
    span: str
    mw: Decimal
    price: Decimal
    as_bid: bool
    amount: Decimal


class Explained(NamedTuple):
    span: str
    reasons: list[BidReason]  # they read the same, and are several where each has a proof of its own


def award_lines(auction: Auction, awards: Iterable[Obligation]) -> list[Awarded]:
    """The awards come in the order of their periods."""
    lines = []
    keyed = (
        ((award.period - at, award.mw, award.price, award.as_bid), award) for at, award in enumerate(awards)
    )
    for (_, mw, price, as_bid), group in groupby(keyed, lambda pair: pair[0]):
        run = [award for _, award in group]
        amount = sum((award.amount for award in run), Decimal(0))
        lines.append(Awarded(auction.span(run[0].period, len(run)), mw, price, as_bid, amount))
    return lines


def reason_lines(auction: Auction, reasons: Iterable[BidReason]) -> list[list[Explained]]:
    """By their kind, so that a page can fold a long list."""
    kinds: dict[str, list[list[BidReason]]] = defaultdict(list)
    for reason in reasons:
        runs = kinds[reason.code]
        last = runs[-1][-1] if runs else None
        if last and (last.period + last.length, last.figures_json) == (reason.period, reason.figures_json):
            runs[-1].append(reason)
        else:
            runs.append([reason])
    return [
        [Explained(auction.span(run[0].period, sum(each.length for each in run)), run) for run in runs]
        for runs in kinds.values()
    ]
