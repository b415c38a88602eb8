"""The figures of the regulators' report (allocation methodology, Article 12(5)), one auction at a time.

A year has millions of them, so they are whole numbers in arrays: cents, and quarters of an hour.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, fields
from datetime import date
from decimal import Decimal
from functools import cached_property
from itertools import groupby
from typing import NamedTuple, Self

import numpy as np
from django.db.models import IntegerField, Sum
from django.db.models.functions import Cast
from numpy.typing import NDArray

from clearing.money import cents
from marketportal.crosszonal.forecast import HIGHEST_MARK_UP, NO_SPREAD_VALUE
from marketportal.crosszonal.models import Border, PriceDay
from marketportal.markets.models import Area, Auction

Whole = NDArray[np.int64]
Zones = tuple[str, str]

QUARTERS = 4  # in an hour
MONEY_FIELDS = ("cost_saved", "bsp_surplus_gained", "congestion_income", "day_ahead_cost", "welfare_gained")


def euros(hundredths: int, per: int) -> Decimal | None:
    return cents(Decimal(hundredths) / 100 / per) if per else None


@dataclass
class Errors:
    """Sums over the quarters that have both a forecast and an actual value, in cents per MWh."""

    quarters: int = 0
    forecast: int = 0
    actual: int = 0
    absolute: int = 0
    too_low: int = 0  # quarters in which the forecast was below the actual value
    mark_up: int = 0
    at_highest_mark_up: int = 0  # quarters
    with_spread: int = 0  # quarters for which a spread was forecast, and the mark-up therefore counted
    fitting_mark_up: int = 0  # in those: what it would have had to be for a forecast without error

    def __iadd__(self, other: Self) -> Self:
        for field in fields(self):
            setattr(self, field.name, getattr(self, field.name) + getattr(other, field.name))
        return self


class Values(NamedTuple):
    """A border's values to the day-ahead market on one day, in cents per MWh in each quarter."""

    mark_up: int
    forecast: Whole
    actual: Whole | None  # the positive spread, if both zones have all of the day's prices

    def errors(self) -> Errors:
        if self.actual is None:
            return Errors()
        error, count = self.actual - self.forecast, len(self.forecast)
        with_spread = self.forecast > int(100 * NO_SPREAD_VALUE)
        return Errors(
            quarters=count,
            forecast=int(self.forecast.sum()),
            actual=int(self.actual.sum()),
            absolute=int(abs(error).sum()),
            too_low=int((error > 0).sum()),
            mark_up=100 * self.mark_up * count,
            at_highest_mark_up=count * (self.mark_up == HIGHEST_MARK_UP),
            with_spread=int(with_spread.sum()),
            fitting_mark_up=int((error[with_spread] + 100 * self.mark_up).sum()),
        )


class Effect(NamedTuple):
    """A change of economic surplus in EUR. A part is None while its inputs are missing."""

    balancing: Decimal | None
    day_ahead: Decimal | None

    @property
    def net(self) -> Decimal | None:
        return None if self.balancing is None or self.day_ahead is None else self.balancing + self.day_ahead


@dataclass
class Observed:
    """One final auction beside the day-ahead prices that came of its day."""

    auction: Auction
    borders: dict[int, Zones]
    prices: dict[str, Whole]

    @cached_property
    def period_quarters(self) -> int:
        return self.auction.settings.period_minutes // 15

    @cached_property
    def values(self) -> dict[Zones, Values]:
        rows = self.auction.forecasts.values_list("border", "mark_up", "periods")
        return {
            zones: Values(mark_up, _cents(texts).repeat(self.period_quarters), self._spread(zones))
            for zones, mark_up, texts in sorted((self.borders[key], up, texts) for key, up, texts in rows)
        }

    @cached_property
    def allocated_mw(self) -> dict[Zones, Whole]:
        """Per period. Bids, and so allocations, are whole MW."""
        days: dict[Zones, Whole] = defaultdict(lambda: np.zeros(len(self.auction.periods), np.int64))
        rows = self.auction.allocations.filter(mw__gt=0)
        for border, period, mw in rows.values_list("border", "period", Cast("mw", IntegerField())):
            days[self.borders[border]][period] = mw
        return dict(days)

    @cached_property
    def benefits(self) -> dict[tuple[int, int], list[Decimal]]:
        """The day's `MONEY_FIELDS`, by the keys of a zone and a product."""
        places = self.auction.benefits.values_list("area", "product")
        sums = places.annotate(*(Sum(name) for name in MONEY_FIELDS))
        return {(area, product): [cents(each) for each in amounts] for area, product, *amounts in sums}

    def total(self, name: str) -> Decimal | None:
        amounts = [row[MONEY_FIELDS.index(name)] for row in self.benefits.values()]
        return sum(amounts, Decimal(0)) if amounts else None

    def effect_of_allocation(self) -> Effect:
        welfare, forecast_cost = self.total("welfare_gained"), self.total("day_ahead_cost")
        balancing = None if welfare is None or forecast_cost is None else welfare + forecast_cost
        return Effect(balancing, self._day_ahead_change(self.allocated_mw.items()))

    def effects_of_limits(self) -> dict[str, Effect]:
        return {
            row.kind: Effect(
                row.surplus_gained,
                self._day_ahead_change(((a, b), np.array(mw)) for a, b, mw in row.extra_mw),
            )
            for row in self.auction.limit_effects.all()
        }

    def _day_ahead_change(self, reserved: Iterable[tuple[Zones, Whole]]) -> Decimal | None:
        """Each MW that the day-ahead market went without would have earned the actual spread."""
        lost = 0
        for zones, mw in reserved:
            if (spread := self._spread(zones)) is None:
                return None
            lost += int(mw.repeat(self.period_quarters) @ spread)
        return euros(-lost, QUARTERS)

    def _spread(self, zones: Zones) -> Whole | None:
        sending, receiving = (self.prices.get(zone) for zone in zones)
        return None if sending is None or receiving is None else np.maximum(receiving - sending, 0)


def observe(auctions: Iterable[Auction]) -> Iterator[Observed]:
    """The auctions come in the order of their days."""
    borders = {border.pk: border.zones for border in Border.objects.all()}
    zones = dict(Area.objects.values_list("pk", "code"))
    for day, of_day in groupby(auctions, key=lambda auction: auction.delivery_date):
        prices = _prices(day, zones)
        for auction in of_day:
            yield Observed(auction, borders, prices)


def _prices(day: date, zones: dict[int, str]) -> dict[str, Whole]:
    rows = PriceDay.objects.filter(day=day, complete=True).order_by().values_list("area", "quarters")
    return {zones[area]: _cents(quarters) for area, quarters in rows}


def _cents(texts: list[str]) -> Whole:
    """Exact, as each has at most two decimals."""
    return np.array(np.rint(100 * np.array(texts, float)), dtype=np.int64)
