"""Forecast against actual values (Article 12(5)(a)), and the grounds for other mark-ups (12(5)(d))."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date
from decimal import Decimal

from marketportal.crosszonal.forecast import HIGHEST_MARK_UP
from marketportal.reports.monitoring import QUARTERS, Errors, Observed, Zones, euros
from tabular.writing import MONEY, Heading, Value, Worksheet

BORDER = ["Market", "From", "To"]
HOURS, SHARE = "#,##0.00", "0.0%"

_UNIT = (
    "EUR/MWh. An error is the actual value less the forecast. Days without both zones' prices are left out."
)
_ERRORS = [
    Heading("Hours compared", "#,##0"),
    Heading("Mean forecast", MONEY),
    Heading("Mean actual", MONEY),
    Heading("Mean error", MONEY),
    Heading("Mean absolute error", MONEY),
    Heading("Forecast too low", SHARE),
]


class ForecastSheets:
    def __init__(self) -> None:
        self.overall = Errors()
        self._by_border: dict[tuple[str, Zones], Errors] = defaultdict(Errors)
        self._by_day: list[tuple[str, Zones, date, int, Errors]] = []

    def add(self, observed: Observed) -> None:
        market, day = observed.auction.market.name, observed.auction.delivery_date
        for zones, values in observed.values.items():
            errors = values.errors()
            self.overall += errors
            self._by_border[market, zones] += errors
            self._by_day.append((market, zones, day, values.mark_up, errors))

    def by_border(self) -> Worksheet:
        rows = ([market, *zones, *_cells(each)] for (market, zones), each in sorted(self._by_border.items()))
        title = "Forecast and actual value of cross-zonal capacity to the day-ahead market"
        return Worksheet("a Forecast by border", [*BORDER, *_ERRORS], rows, title=title, preamble=[[_UNIT]])

    def by_day(self) -> Worksheet:
        rows = (
            [market, *zones, day, mark_up, *_cells(errors)]
            for market, zones, day, mark_up, errors in self._by_day
        )
        headings: list[Heading | str] = [*BORDER, "Delivery day", Heading("Mark-up", "0"), *_ERRORS]
        title = "Forecast and actual values of each day"
        return Worksheet("a Forecast by day", headings, rows, title=title, preamble=[[_UNIT]])

    def by_period(self, auctions: Iterable[Observed]) -> Worksheet:
        figures = [Heading(title, MONEY) for title in ("Forecast", "Actual")]
        headings: list[Heading | str] = [
            *BORDER,
            "Delivery day",
            "CET/CEST",
            *figures,
            Heading("MW allocated", "0"),
        ]
        rows = (row for observed in auctions for row in _periods(observed))
        title = "Forecast and actual values of each period, EUR/MWh"
        return Worksheet("a Forecast by period", headings, rows, title=title)

    def mark_ups(self) -> Worksheet:
        headings: list[Heading | str] = [
            *BORDER,
            Heading("Mean mark-up", MONEY),
            Heading(f"Time at the highest, {HIGHEST_MARK_UP}", SHARE),
            Heading("Hours with a forecast spread", HOURS),
            Heading("Mark-up without bias", MONEY),
        ]
        rows = (
            [
                market,
                *zones,
                euros(errors.mark_up, errors.quarters),
                _share(errors.at_highest_mark_up, errors.quarters),
                Decimal(errors.with_spread) / QUARTERS,
                euros(errors.fitting_mark_up, errors.with_spread),
            ]
            for (market, zones), errors in sorted(self._by_border.items())
        )
        note = "EUR/MWh. The last column is the fixed mark-up that leaves those hours a mean error of 0."
        return Worksheet("d Mark-ups", headings, rows, title="Grounds for other mark-ups", preamble=[[note]])


def _share(part: int, whole: int) -> Decimal | None:
    return round(Decimal(part) / whole, 4) if whole else None


def _cells(errors: Errors) -> list[Value]:
    sums = (errors.forecast, errors.actual, errors.actual - errors.forecast, errors.absolute)
    means = (euros(each, errors.quarters) for each in sums)
    return [errors.quarters // QUARTERS, *means, _share(errors.too_low, errors.quarters)]


def _periods(observed: Observed) -> Iterator[list[Value]]:
    auction, size = observed.auction, observed.period_quarters
    market, spans = auction.market.name, [str(period) for period in auction.periods]
    for zones, values in observed.values.items():
        forecast, allocated = values.forecast[::size].tolist(), observed.allocated_mw.get(zones)
        actual = None if values.actual is None else values.actual.reshape(-1, size).sum(axis=1).tolist()
        for period, span in enumerate(spans):
            figures = euros(forecast[period], 1), None if actual is None else euros(actual[period], size)
            mw = 0 if allocated is None else int(allocated[period])
            yield [market, *zones, auction.delivery_date, span, *figures, mw]
