"""A BSP's result as a ReserveAllocationResult_MarketDocument 6.4."""

from collections.abc import Iterator
from datetime import timedelta
from itertools import groupby

from marketportal.accounts.models import Company
from marketportal.auctions.allocations import Allocation, Outcome, allocations_of
from marketportal.bids.offers import eur_price
from marketportal.iec import codes
from marketportal.iec.codes import ReasonCodeType, RoleType
from marketportal.iec.times import duration, to_the_second
from marketportal.iec.writing import ID_LENGTH, Eic, Elements, interval, party, reason, write_document
from marketportal.markets.clock import Period
from marketportal.markets.eic import EIC_OF_REGION
from marketportal.markets.models import Auction

_REASONS = {
    Outcome.ACCEPTED: ReasonCodeType.BID_ACCEPTED,
    Outcome.IN_PART: ReasonCodeType.BID_DIVIDED,
    Outcome.NOT_ACCEPTED: ReasonCodeType.BID_NOT_ACCEPTED,
}


def allocation_result(auction: Auction, bsp: Company) -> bytes:
    """The same document each time, since a final result never changes."""
    if not (auction.is_final and auction.final_at):
        raise ValueError(f"{auction} has no final result")
    bids = auction.bids.live().filter(bsp=bsp).with_places().select_related("submission__document")
    bids = bids.prefetch_related("reasons")
    tso = bsp.connecting_tso or bsp
    elements = {
        "mRID": f"result-{auction.pk}-{bsp.pk}",
        "revisionNumber": 1,
        "type": codes.MessageType.ALLOCATION_RESULT,
        "process.processType": codes.process_of(auction.market.code),
        **party("sender", tso.eic or tso.code, RoleType.SYSTEM_OPERATOR),
        **party("receiver", bsp.eic or bsp.code, RoleType.BSP),
        "createdDateTime": to_the_second(auction.final_at),
        "reserveBid_Period.timeInterval": interval(auction.periods[0].start, auction.periods[-1].end),
        "domain.mRID": Eic(EIC_OF_REGION[auction.market.rules]),
        "TimeSeries": (
            _series(number, allocation, auction, bsp)
            for number, allocation in enumerate(allocations_of(list(bids.order_by("pk")), bsp), 1)
        ),
    }
    return write_document(
        "ReserveAllocationResult_MarketDocument", "451-7:reserveallocationresultdocument:6:4", elements
    )


def _series(number: int, allocation: Allocation, auction: Auction, bsp: Company) -> Elements:
    bid = allocation.bid
    business, direction = codes.PRODUCTS[codes.process_of(auction.market.code), bid.product.code]
    document = getattr(bid.submission, "document", None)
    first, *more = [str(each) for each in allocation.reasons] or [""]
    reasons = [reason(_REASONS[allocation.outcome], first)]
    reasons += [reason(ReasonCodeType.MORE_INFORMATION, text) for text in more]
    if too_long := len(bid.name) > ID_LENGTH:  # a sheet allows longer names than the schema
        reasons.append(reason(ReasonCodeType.MORE_INFORMATION, f"bid_id: {bid.name}"))
    return {
        "mRID": number,
        "bid_Original_MarketDocument.mRID": document and document.mrid,
        "bid_Original_MarketDocument.bid_BidTimeSeries.mRID": None if too_long else bid.name,
        "bid_Original_MarketDocument.tendering_MarketParticipant.mRID": Eic(bsp.eic) if bsp.eic else None,
        "auction.mRID": auction.series.code,
        "businessType": business,
        "acquiring_Domain.mRID": Eic(EIC_OF_REGION[auction.market.rules]),
        "connecting_Domain.mRID": Eic(bid.area.eic or bid.area.code),
        "quantity_Measurement_Unit.name": codes.UnitOfMeasureType.MW,
        "currency_Unit.name": "EUR",
        "price_Measurement_Unit.name": codes.UnitOfMeasureType.MW,
        "flowDirection.direction": direction,
        "Period": _periods(allocation, auction),
        "Reason": reasons,
    }


def _length(period: Period) -> timedelta:
    return period.end - period.start


def _periods(allocation: Allocation, auction: Auction) -> Iterator[Elements]:
    """A Period has one resolution, so the 3 or 5 hours of a day of change get one of their own."""
    bid, awards = allocation.bid, {award.period: award for award in allocation.awards}
    bid_price = eur_price(bid.price, bid.currency, auction.sek_per_eur)
    for length, run in groupby(auction.periods[bid.period : bid.period + bid.length], _length):
        periods = list(run)
        yield {
            "timeInterval": interval(periods[0].start, periods[-1].end),
            "resolution": duration(length),
            "Point": [
                {
                    "position": position,
                    "quantity": award.mw if award else 0,
                    "price.amount": award and award.price,
                    "secondaryQuantity": bid.mw,
                    "bid_Price.amount": bid_price,
                }
                for position, award in enumerate((awards.get(period.index) for period in periods), 1)
            ],
        }
