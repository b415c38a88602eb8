"""Between bids and the grid's rows of text."""

from collections.abc import Mapping
from decimal import Decimal

from marketportal.bids.entry import BidTerms
from marketportal.bids.models import entry_of
from marketportal.bids.terms import optional_columns
from marketportal.filters import mw
from marketportal.markets.models import Auction

MAX_ROWS = 2000  # a browser gets slow past this, and a sheet takes 100,000
TOO_MANY_ROWS = f"the grid holds at most {MAX_ROWS:,} rows; upload these as a sheet"

TextRow = dict[str, str]  # by the name of the sheet's column

_LABELS = {
    "bid_id": "Bid id",
    "area": "Area",
    "product": "Product",
    "start": "From",
    "end": "To",
    "mw": "MW",
    "price": "Price",
    "currency": "Currency",
    "block": "Block",
    "min_hours": "Min. hours",
    "indivisible": "Indivisible",
    "min_mw": "Min. MW",
    "link": "Link",
    "exclusive": "Exclusive",
    "sub_area": "Sub-area",
}


def columns_of(auction: Auction) -> dict[str, str]:
    """The label of each column for which this auction has a use."""
    used = optional_columns(auction)
    return {name: label for name, label in _LABELS.items() if used.get(name, True)}


def text_rows(auction: Auction, bids: Mapping[str, BidTerms]) -> list[TextRow]:
    columns = columns_of(auction)
    entries = (entry_of(auction, name, bid) for name, bid in bids.items())
    return [
        {name: _text(getattr(entry, name)) for name in columns} | {"price": f"{entry.price:.2f}"}
        for entry in entries
    ]


def _text(value: object) -> str:
    if isinstance(value, Decimal):
        return mw(value)
    return "yes" if value is True else str(value or "")
