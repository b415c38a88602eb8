"""The figures by which two outcomes of one auction are compared. They name no bid and no BSP."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from msgspec import Struct

from clearing.case import Case, at
from clearing.money import cents
from clearing.result import Exchange, Result
from marketportal.auctions.comparison import Cell, area_figures
from marketportal.markets.clock import Period, periods_of
from marketportal.markets.models import Auction

_ZERO = Decimal(0)


class Cleared(NamedTuple):
    case: Case
    result: Result


class Day(Struct, kw_only=True):
    """The auction that a finding is about."""

    series: str
    day: date
    period_minutes: int
    price_unit: str

    @classmethod
    def of(cls, auction: Auction) -> "Day":
        return cls(
            series=auction.series.name,
            day=auction.delivery_date,
            period_minutes=auction.settings.period_minutes,
            price_unit=auction.market.price_unit,
        )

    @property
    def periods(self) -> tuple[Period, ...]:
        return periods_of(self.day, self.period_minutes)

    @property
    def hours(self) -> list[Decimal]:
        return [Decimal(int((each.end - each.start).total_seconds())) / 3600 for each in self.periods]

    def mwh(self, rows: Iterable[Sequence[Decimal]]) -> Decimal:
        """MW in each period, times its hours."""
        hours = self.hours
        return sum((mw * length for row in rows for mw, length in zip(row, hours, strict=True)), _ZERO)


class Zone(Struct):
    product: str
    area: str
    demand_mw: list[Decimal]
    accepted_mw: list[Decimal]
    net_position_mw: list[Decimal]
    price: list[Decimal | None]


class Figures(Struct, kw_only=True):
    cost: Decimal
    payments: Decimal
    zones: list[Zone]
    shortfall_mw: dict[str, list[Decimal]]
    missed_minimums_mw: list[list[Decimal]]
    raised_mw: list[list[Decimal]]
    exchanges: list[Exchange] | None
    cut_short: bool


class Compared(Struct):
    about: Day
    sides: tuple[Figures, Figures]
    provisional: bool  # a later auction may still buy what this one is short of


def compared(auction: Auction, first: Cleared, second: Cleared) -> Compared:
    return Compared(Day.of(auction), (_figures(*first), _figures(*second)), first.case.deferred is not None)


def _figures(case: Case, result: Result) -> Figures:
    cost = result.cost
    if case.deferred is not None:  # what is left to the second auction counts there, at its true cost
        prices = {bid.id: bid.price for bid in case.bids}
        hourly = sum((award.mw * prices[award.bid] for award in result.awards), _ZERO)
        cost = cents(hourly * case.period_minutes / 60)
    raised = [row.raised_mw for rows in (result.allocations, result.elements) for row in rows or ()]
    return Figures(
        cost=cost,
        payments=sum(result.bsp_payments.values(), _ZERO),
        zones=_zones(case, result),
        shortfall_mw=result.shortfall,
        missed_minimums_mw=[limit.mw for limit in result.unmet_minimums or ()],
        raised_mw=[row for row in raised if any(row)],
        exchanges=result.exchanges,
        cut_short=result.cut_short,
    )


def _zones(case: Case, result: Result) -> list[Zone]:
    figures, earlier = area_figures(case, result), defaultdict[Cell, Decimal](Decimal)
    for lot in case.earlier:
        earlier[Cell(lot.product, lot.area, lot.period)] += lot.mw - lot.repurchased_mw
    zones = []
    for row in case.demand:
        cells = [Cell(row.product, row.area, period) for period in range(case.periods)]
        zones.append(
            Zone(
                row.product,
                row.area,
                [at(row.mw, cell.period) for cell in cells],
                [figures[cell].mw for cell in cells],
                [figures[cell].mw + earlier[cell] - at(row.mw, cell.period) for cell in cells],
                [figures[cell].price for cell in cells],
            )
        )
    return zones
