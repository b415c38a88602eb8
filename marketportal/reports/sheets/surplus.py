"""The effect on the economic surplus of both markets (Article 12(5)(b) and (c))."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from marketportal.markets.models import Area, Product
from marketportal.reports.models import LimitEffect
from marketportal.reports.monitoring import MONEY_FIELDS, Effect, Observed
from tabular.writing import MONEY, Heading, Value, Worksheet

_CAUSES = {"allocation": "All allocated capacity", **dict(LimitEffect.Kind.choices)}
_EFFECT = [Heading(title, MONEY) for title in ("Balancing capacity market", "Day-ahead market", "Both")]


class _Line(NamedTuple):
    market: str
    day: date
    cause: str
    effect: Effect


class SurplusSheets:
    def __init__(self) -> None:
        self._lines: list[_Line] = []
        self._zones: dict[tuple[int, int], list[Decimal]] = defaultdict(
            lambda: [Decimal(0)] * len(MONEY_FIELDS)
        )
        self.without_benefits = self.without_prices = 0  # auctions

    def add(self, observed: Observed) -> None:
        auction, whole = observed.auction, observed.effect_of_allocation()
        self.without_benefits += whole.balancing is None
        self.without_prices += any(values.actual is None for values in observed.values.values())
        for cause, effect in ({"allocation": whole} | observed.effects_of_limits()).items():
            self._lines.append(_Line(auction.market.name, auction.delivery_date, cause, effect))
        for place, amounts in observed.benefits.items():
            self._zones[place] = [a + b for a, b in zip(self._zones[place], amounts, strict=True)]

    def totals(self) -> dict[str, Effect]:
        """By cause, over the auctions for which both markets' parts are known."""
        known = [line for line in self._lines if line.effect.net is not None]
        return {
            label: _sum(line.effect for line in known if line.cause == cause)
            for cause, label in _CAUSES.items()
        }

    def by_day(self) -> Worksheet:
        rows: Iterable[list[Value]] = (
            [line.market, line.day, _CAUSES[line.cause], *line.effect, line.effect.net]
            for line in self._lines
        )
        return Worksheet(
            "b c Surplus by day",
            ["Market", "Delivery day", "Effect of", *_EFFECT],
            rows,
            title="Change of economic surplus, EUR",
            preamble=[["The effect of higher limits is part of that of all allocated capacity."]],
        )

    def by_zone(self) -> Worksheet:
        areas, products = Area.objects.in_bulk(), Product.objects.select_related("market").in_bulk()
        rows: list[list[Value]] = [
            [products[product].market.name, areas[area].code, products[product].name, *amounts]
            for (area, product), amounts in self._zones.items()
        ]
        titles = (
            "Cost saved",
            "BSPs' surplus gained",
            "Congestion income",
            "Day-ahead cost",
            "Welfare gained",
        )
        totals = [sum(column, Decimal(0)) for column in zip(*self._zones.values(), strict=True)]
        return Worksheet(
            "c Surplus by zone",
            ["Market", "Zone", "Product", *(Heading(title, MONEY) for title in titles)],
            sorted(rows),
            title="The published benefits of exchange, EUR",
            preamble=[
                ["Welfare is the first three less the day-ahead cost, which is at the forecast values."]
            ],
            totals=[["Total", None, None, *totals]],
        )


def _sum(effects: Iterable[Effect]) -> Effect:
    balancing = day_ahead = Decimal(0)
    for effect in effects:
        balancing += effect.balancing or 0
        day_ahead += effect.day_ahead or 0
    return Effect(balancing, day_ahead)
