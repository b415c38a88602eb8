"""A closed auction's whole input, as a case."""

from collections.abc import Sequence
from datetime import datetime
from decimal import Decimal

from clearing.case import Area, Case, Demand, Limit
from marketportal.auctions.procedures import procedure_of
from marketportal.auctions.procedures.base import Frozen
from marketportal.bids.availability import available_offers
from marketportal.markets.inputs import demand_of, limits_of
from marketportal.markets.models import Auction


def freeze_case(auction: Auction, *, now: datetime) -> Frozen:
    procedure_of(auction).set_aside(auction, now=now)
    demand = demand_of(auction)
    case = Case(
        format=1,
        about=str(auction),
        rules=auction.market.rulebook,
        delivery_date=auction.delivery_date,
        periods=len(auction.periods),
        period_minutes=auction.settings.period_minutes,
        areas=[Area(code, area.tso.code) for code, area in auction.areas.items()],
        demand=[Demand(area, product, mw) for (area, product), mw in demand.items()],
        limits=[
            Limit(
                areas=list(scope.areas),
                product=scope.product,
                sub_area=scope.sub_area or None,
                min_mw=_if_any([bounds.min_mw or None for bounds in periods]),
                max_mw=_if_any([bounds.max_mw for bounds in periods]),
            )
            for scope, periods in limits_of(auction, demand).items()
        ],
        bids=[offer.terms for offer in available_offers(auction, now=now)],
    )
    return procedure_of(auction).complete(auction, case, now=now)


def _if_any(values: Sequence[Decimal | None]) -> list[Decimal | None] | None:
    return list(values) if any(value is not None for value in values) else None
