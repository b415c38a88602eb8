"""Finding the documents that answer a query, a page at a time."""

import io
import zipfile
from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from itertools import groupby
from typing import NamedTuple

from marketportal.iec.codes import DirectionType, process_of
from marketportal.markets.clock import market_date
from marketportal.markets.models import Area, Auction, Product
from marketportal.transparency.documents import Document
from marketportal.transparency.query import Query
from marketportal.transparency.series import BIDS, contract_of, count_series, direction_of, series_of
from tabular import InputError

PAGE = 100  # series
MAX_SERIES = 4900  # entsoe-py stops paging there without a word, but halves a span that is refused


class NoMatch(Exception):
    """The query is sound, and nothing answers it. Clients look for the text's first words."""

    def __init__(self, cause: str) -> None:
        super().__init__(f"No matching data found: {cause}.")


class _Stack(NamedTuple):
    """The series of one product in one auction."""

    auction: Auction
    product: Product
    size: int


def answer(query: Query) -> bytes:
    """A ZIP archive, with a document for each auction that has series on the page."""
    area = Area.objects.select_related("tso").filter(eic=query.area_eic).first()
    if area is None:
        raise NoMatch(f"{query.area_eic} is not the EIC code of an area of this portal")
    if query.resource:
        raise NoMatch("results are not divided by the kind of resource, so leave psrType out")
    stacks = _stacks(query, area)
    total, allowed = sum(stack.size for stack in stacks), PAGE if query.offset is None else MAX_SERIES
    if total > allowed:
        remedy = "a shorter period" if query.offset is not None else "pages with offset=0, 100, 200 and so on"
        raise InputError(  # entsoe-py reads the two numbers by their places from the end
            f"The amount of requested data exceeds allowed limit. Ask for {remedy}. "
            f"Allowed: {allowed} series, requested: {total} series."
        )
    if (offset := query.offset or 0) >= total:
        raise NoMatch(f"the answer has {total} series, and the offset is past them")
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as files:
        for document in _page(query, area, stacks, offset):
            files.writestr(zipfile.ZipInfo(f"{document.mrid}.xml"), document.write(), zipfile.ZIP_DEFLATED)
    return archive.getvalue()


def _stacks(query: Query, area: Area) -> list[_Stack]:
    days = market_date(query.start), market_date(query.end - timedelta(microseconds=1))
    final = Auction.objects.filter(state=Auction.State.FINAL, delivery_date__range=days)
    auctions = [
        auction
        for auction in final.select_related("series__follows")
        if process_of(auction.market.code) == query.process and query.contract in (None, contract_of(auction))
    ]
    by_key, products = {auction.pk: auction for auction in auctions}, Product.objects.in_bulk()
    stacks = sorted(
        (
            _Stack(by_key[auction], products[product], size)
            for (auction, product), size in count_series(query.kind, auctions, area).items()
        ),
        key=lambda stack: (stack.auction.delivery_date, stack.auction.series_id, stack.product.pk),
    )
    if not stacks:
        raise NoMatch(f"nothing of that kind is published for {area} from {days[0]} to {days[1]}")
    if wanted := [
        stack for stack in stacks if direction_of(stack.auction, stack.product) in _directions(query)
    ]:
        return wanted
    others = sorted({direction_of(stack.auction, stack.product) for stack in stacks})
    raise NoMatch(f"{area} only has series that flowDirection.direction={' or '.join(others)} asks for")


def _directions(query: Query) -> Sequence[DirectionType]:
    """entsoe-py fails on a symmetric bid, and would lose the rest of the answer with it."""
    if query.direction:
        return [query.direction]
    return [DirectionType.UP, DirectionType.DOWN] if query.kind == BIDS else list(DirectionType)


def _page(query: Query, area: Area, stacks: Sequence[_Stack], offset: int) -> Iterator[Document]:
    """Series are numbered through their day, as a client joins a day's pages by those numbers."""
    passed = 0
    numbered: Counter[date] = Counter()
    for auction, of_auction in groupby(stacks, lambda stack: stack.auction):
        series, first_number = [], numbered[auction.delivery_date] + max(offset - passed, 0) + 1
        for stack in of_auction:
            if offset - stack.size < passed < offset + PAGE:
                part = slice(max(offset - passed, 0), offset + PAGE - passed)
                series += series_of(query.kind, auction, area, stack.product)[part]
            passed += stack.size
            numbered[auction.delivery_date] += stack.size
        if series:
            yield Document(query.kind, auction, area, series, first_number)
