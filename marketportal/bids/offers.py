"""Stored bids as the clearing sees them: a block is one offer, and any other bid is one per period."""

from collections.abc import Iterable
from decimal import Decimal
from typing import NamedTuple

from clearing import case
from clearing.money import cents
from marketportal.bids.models import Bid
from marketportal.participants.prequalification import Place


class Offer(NamedTuple):
    bid: Bid
    terms: case.Bid

    @property
    def place(self) -> Place:
        terms = self.terms
        return Place(terms.bsp, terms.product, terms.area, terms.sub_area or "")

    @property
    def periods(self) -> range:
        return self.terms.periods

    @property
    def mw(self) -> Decimal:
        return self.terms.mw

    @property
    def exclusive(self) -> str | None:
        return self.terms.exclusive


def eur_price(price: Decimal, currency: str, sek_per_eur: Decimal | None) -> Decimal:
    if currency == "EUR":
        return price
    if sek_per_eur is None:
        raise ValueError("a price in SEK needs an exchange rate")
    return cents(price / sek_per_eur)


def offers_of(bids: Iterable[Bid], sek_per_eur: Decimal | None) -> list[Offer]:
    offers = []
    for bid in bids:
        price, length = eur_price(bid.price, bid.currency, sek_per_eur), bid.length if bid.block else 1
        bsp, area, product = bid.bsp.code, bid.area.code, bid.product.code
        for period in range(bid.period, bid.period + bid.length, length):
            terms = case.Bid(
                id=case_bid_id(bid.pk, period),
                bsp=bsp,
                area=area,
                product=product,
                period=period,
                mw=bid.mw,
                price=price,
                length=length,
                min_length=bid.min_length,
                indivisible=bid.indivisible,
                min_mw=bid.min_mw,
                link=f"{bid.link}@{period}" if bid.link else None,
                exclusive=bid.exclusive or None,
                sub_area=bid.sub_area.code if bid.sub_area else None,
                submitted_at=bid.submitted_at,
            )
            offers.append(Offer(bid, terms))
    return offers


def case_bid_id(pk: int, period: int) -> str:
    return f"{pk}-{period}"


def stored_bid_id(in_case: str) -> int:
    """The primary key of the bid behind a bid of a case."""
    return int(in_case.partition("-")[0])
