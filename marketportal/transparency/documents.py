"""The Balancing_MarketDocument 4.4 of one auction and area, and the acknowledgement that stands in for it."""

import uuid
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

from marketportal.consecutive import in_a_row
from marketportal.iec import codes
from marketportal.iec.codes import MessageType, ReasonCodeType, RoleType
from marketportal.iec.times import duration, to_the_second
from marketportal.iec.writing import Eic, Elements, interval, party, reason, write_document
from marketportal.markets.models import Area, Auction
from marketportal.transparency.series import Point, TimeSeries, contract_of, direction_of

_PLATFORM_EIC = "10X1001A1001A450"  # ENTSO-E
_WHOLE_PRODUCT = (
    "Prices are per MW for a whole product of several hours, and are repeated in each of its hours."
)


class Document(NamedTuple):
    kind: MessageType
    auction: Auction
    area: Area
    series: Sequence[TimeSeries]
    first_number: int = 1  # of its series

    @property
    def mrid(self) -> str:
        day, series = self.auction.delivery_date, self.auction.series_id
        return f"{self.kind}-{day:%Y%m%d}-{series}-{self.area.code}-{self.first_number}"

    def write(self, *, revision: int = 1) -> bytes:
        """The same bytes for the same content, so that a document that arrives twice does no harm."""
        auction, tso = self.auction, self.area.tso
        assert auction.final_at
        per_hour = auction.market.features.price_per_hour
        elements = {
            "mRID": self.mrid,
            "revisionNumber": revision,
            "type": self.kind,
            "process.processType": codes.process_of(auction.market.code),
            **party("sender", tso.eic or tso.code, RoleType.SYSTEM_OPERATOR),
            **party("receiver", _PLATFORM_EIC, RoleType.INFORMATION_AGGREGATOR),
            "createdDateTime": to_the_second(auction.final_at),
            "area_Domain.mRID": Eic(self.area.eic or self.area.code),
            "allocationDecision_DateAndOrTime.dateTime": to_the_second(auction.final_at),
            "period.timeInterval": interval(auction.periods[0].start, auction.periods[-1].end),
            "TimeSeries": (self._series(*each) for each in enumerate(self.series, self.first_number)),
            "Reason": None if per_hour else reason(ReasonCodeType.MORE_INFORMATION, _WHOLE_PRODUCT),
        }
        return write_document("Balancing_MarketDocument", "451-6:balancingdocument:4:4", elements)

    def _series(self, number: int, series: TimeSeries) -> Elements:
        return {
            "mRID": number,
            "businessType": codes.BusinessType.PROCURED_CAPACITY,
            "type_MarketAgreement.type": contract_of(self.auction),
            "flowDirection.direction": direction_of(self.auction, series.product),
            "currency_Unit.name": "EUR",
            "quantity_Measure_Unit.name": codes.UnitOfMeasureType.MW,
            "price_Measure_Unit.name": codes.UnitOfMeasureType.MW,
            "curveType": codes.CurveType.FIXED_BLOCKS,
            "auction.mRID": self.auction.series.code,
            "Period": self._periods(series.points),
        }

    def _periods(self, points: Sequence[Point]) -> Iterator[Elements]:
        """One per run without a gap. A longer product goes by the hour, as entsoe-py knows no PT4H."""
        periods, step = self.auction.periods, timedelta(minutes=min(self.auction.settings.period_minutes, 60))
        for adjoining in in_a_row(points, lambda point: point.period):
            run = [(periods[point.period], point) for point in adjoining]
            steps = (point for period, point in run for _ in range((period.end - period.start) // step))
            yield {
                "timeInterval": interval(run[0][0].start, run[-1][0].end),
                "resolution": duration(step),
                "Point": (
                    {
                        "position": position,
                        "quantity": point.mw,
                        "secondaryQuantity": point.offered_mw,
                        "procurement_Price.amount": point.price,
                    }
                    for position, point in enumerate(steps, 1)
                ),
            }


def acknowledgement(causes: Sequence[str], *, now: datetime) -> bytes:
    elements = {
        "mRID": uuid.uuid4(),
        "createdDateTime": to_the_second(now),
        **party("sender", "marketportal", RoleType.INFORMATION_AGGREGATOR),
        **party("receiver", "public", RoleType.INFORMATION_RECEIVER),
        "Reason": [reason(ReasonCodeType.OTHER_ERROR, cause) for cause in causes],
    }
    return write_document("Acknowledgement_MarketDocument", "451-1:acknowledgementdocument:8:1", elements)
