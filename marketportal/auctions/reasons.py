"""The reasons for each bid's outcome. They are stored with the final result, so no page reads the case."""

import logging
from collections.abc import Iterable, Iterator
from itertools import chain

import msgspec

from clearing.case import Case
from clearing.explaining import Code, Reason, explain
from clearing.explaining.wording import written
from clearing.result import Result
from marketportal.auctions.models import BidReason
from marketportal.bids.models import Unavailability
from marketportal.bids.offers import case_bid_id, stored_bid_id
from marketportal.bulk import insert_rows
from marketportal.markets.models import Auction

logger = logging.getLogger(__name__)

_FIELDS = ("bid_id", "period", "length", "code", "figures_json", "skipped")


def record_reasons(auction: Auction, case: Case, result: Result) -> None:
    try:
        reasons = list(explain(case, result))
    except Exception:  # a verified result is published on time, even if it cannot be explained
        logger.exception("Explaining %s failed", auction)
        reasons = []
    insert_rows(BidReason(), _FIELDS, _rows(auction, chain(reasons, _marks(auction))))


def _marks(auction: Auction) -> Iterator[Reason]:
    for mark in Unavailability.objects.filter(bid__auction=auction):
        code = Code.TAKEN_IN_AFRR if mark.taken_by_id else Code.UNAVAILABLE
        for period in range(mark.period, mark.period + mark.length):
            yield Reason(case_bid_id(mark.bid_id, mark.period), period, code, {"ground": mark.reason}, False)


def _rows(auction: Auction, reasons: Iterable[Reason]) -> list[tuple[int, int, int, str, str, bool]]:
    """A reason that holds for periods in a row is one row, unless each has a proof of its own."""
    names = dict(auction.bids.live().exclude(exclusive="").values_list("pk", "name"))
    rows: list[tuple[int, int, int, str, str, bool]] = []
    open_rows: dict[tuple[int | str, str, str, bool, int], int] = {}
    stated, text = None, ""
    for offer, period, code, figures, skipped in reasons:
        if figures is not stated:  # a block has the same ones in each period
            stated, words = figures, written(figures)
            if "winner" in words:
                words["winner"] = names[stored_bid_id(words["winner"])]
            if "period" in words:
                words["period"] = auction.span(int(words["period"]), 1)
            text = msgspec.json.encode(words).decode()
        bid = stored_bid_id(offer)
        kind = offer if skipped else bid, code, text, skipped
        place = open_rows.pop((*kind, period), len(rows))
        if place == len(rows):
            rows.append((bid, period, 1, code.value, text, skipped))
        else:
            rows[place] = (bid, rows[place][1], rows[place][2] + 1, code.value, text, skipped)
        open_rows[*kind, period + 1] = place
    return rows
