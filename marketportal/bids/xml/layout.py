"""The elements of a ReserveBid_MarketDocument, in versions 7.1, 7.2 and 7.4 together."""

from datetime import datetime
from typing import NoReturn

from marketportal.bids.xml.elements import Child, decimal, identifier, one_of, whole_number
from marketportal.iec import codes
from marketportal.iec.times import read_duration, read_instant

ROOT = "ReserveBid_MarketDocument"


def _edge(text: str) -> datetime:
    instant = read_instant(text)
    if instant.second or instant.microsecond:
        raise ValueError(f"{text} is not on a whole minute")
    return instant


def _no_such_term(text: str) -> NoReturn:
    raise ValueError("these markets have no such term, and would not honour it; leave it out")


_IGNORED = Child(None, repeats=True)
_REFUSED = Child(_no_such_term)
_CODE = Child(str.upper, required=True)
_YES_NO = one_of(*codes.IndicatorType)
_MW = one_of(codes.UnitOfMeasureType.MW)
_INTERVAL = Child({"start": Child(_edge, required=True), "end": Child(_edge, required=True)}, required=True)

HEADER = {
    "mRID": Child(identifier, required=True),
    "revisionNumber": Child(whole_number(3), required=True),
    "type": Child(one_of(codes.MessageType.BIDS, codes.MessageType.COMPLETE_SET_OF_BIDS), required=True),
    "process.processType": Child(one_of(*codes.ProcessType)),
    "sender_MarketParticipant.mRID": _CODE,
    "sender_MarketParticipant.marketRole.type": _CODE,
    "receiver_MarketParticipant.mRID": _CODE,
    "receiver_MarketParticipant.marketRole.type": _CODE,
    "createdDateTime": Child(read_instant, required=True),
    "reserveBid_Period.timeInterval": _INTERVAL,
    "domain.mRID": _CODE,
    "subject_MarketParticipant.mRID": Child(str.upper),
    "subject_MarketParticipant.marketRole.type": _IGNORED,
    "Bid_TimeSeries": Child(None, repeats=True),
}

_POINT = {
    "position": Child(whole_number(6), required=True),
    "quantity.quantity": Child(decimal, required=True),
    "minimum_Quantity.quantity": Child(decimal),
    "price.amount": Child(decimal),
    "energy_Price.amount": Child(decimal),
}

_PERIOD = {
    "timeInterval": _INTERVAL,
    "resolution": Child(read_duration, required=True),
    "Point": Child(_POINT, required=True, repeats=True),
}

SERIES = {
    "mRID": Child(identifier, required=True),
    "auction.mRID": Child(identifier),
    "businessType": Child(one_of(*codes.BusinessType), required=True),
    "acquiring_Domain.mRID": _CODE,
    "connecting_Domain.mRID": _CODE,
    "quantity_Measurement_Unit.name": Child(_MW, required=True),
    "currency_Unit.name": Child(str.upper),
    "price_Measurement_Unit.name": Child(_MW),
    "divisible": Child(_YES_NO, required=True),
    "linkedBidsIdentification": Child(identifier),
    "exclusiveBidsIdentification": Child(identifier),
    "blockBid": Child(_YES_NO),
    "status": Child({"value": Child(one_of(codes.StatusType.AVAILABLE), required=True)}),
    "registeredResource.mRID": Child(identifier),
    "flowDirection.direction": Child(one_of(*codes.DirectionType), required=True),
    "stepIncrementQuantity": Child(decimal),
    "minimum_ConstraintDuration.duration": Child(read_duration),
    "Period": Child(_PERIOD, required=True, repeats=True),
    # These would limit how the bid may be accepted.
    "multipartBidIdentification": _REFUSED,
    "inclusiveBidsIdentification": _REFUSED,
    "resting_ConstraintDuration.duration": _REFUSED,
    "maximum_ConstraintDuration.duration": _REFUSED,
    "Linked_BidTimeSeries": Child(_no_such_term, repeats=True),
    # These have no bearing on a capacity auction.
    **dict.fromkeys(
        (
            *("provider_MarketParticipant.mRID", "priority", "energyPrice_Measurement_Unit.name"),
            *("marketAgreement.type", "marketAgreement.mRID", "marketAgreement.createdDateTime"),
            *("activation_ConstraintDuration.duration", "validity_Period.timeInterval", "mktPSRType.psrType"),
            *("standard_MarketProduct.marketProductType", "original_MarketProduct.marketProductType"),
            *("AvailableBiddingZone_Domain", "AvailableMBA_Domain", "ProcuredFor_MarketParticipant"),
            *("SharedWith_MarketParticipant", "ExchangedWith_MarketParticipant", "Reason"),
        ),
        _IGNORED,
    ),
}

# Where a series says what a field of `BidEntry` holds.
ELEMENT_OF_FIELD = {
    "bid_id": "mRID",
    "market": "auction.mRID",
    "delivery_date": "timeInterval",
    "area": "connecting_Domain.mRID",
    "product": "businessType",
    "mw": "quantity.quantity",
    "price": "price.amount",
    "currency": "currency_Unit.name",
    "block": "blockBid",
    "min_hours": "minimum_ConstraintDuration.duration",
    "indivisible": "divisible",
    "min_mw": "minimum_Quantity.quantity",
    "link": "linkedBidsIdentification",
    "exclusive": "exclusiveBidsIdentification",
    "sub_area": "registeredResource.mRID",
}
