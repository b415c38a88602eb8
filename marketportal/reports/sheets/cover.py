"""The report's first sheet: what it covers, its main figures, and how they are made."""

from datetime import date

from django.conf import settings
from django.db.models import QuerySet

from marketportal.markets.models import Auction
from marketportal.reports.monitoring import QUARTERS, euros
from marketportal.reports.sheets.forecasts import ForecastSheets
from marketportal.reports.sheets.limits import LimitSheets
from marketportal.reports.sheets.surplus import SurplusSheets
from tabular.writing import DATE, MONEY, Box, Page, Value

_WIDTHS = (44, 20, 20, 20)
_BASIS = (
    "Article 12(5) of the Methodology for the market-based allocation process of cross-zonal capacity for "
    "the exchange of balancing capacity for the Nordic CCR. A sheet's name starts with the point it answers."
)
_METHOD = (
    "A border's actual value is the positive day-ahead spread in its direction. It is compared, quarter by "
    "quarter of an hour, with the forecast value that the auction used, which includes the mark-up.",
    "The balancing capacity market's surplus is measured by clearing each auction's own bids again: without "
    "exchange, without raised limits, and with no default limit above 10 %. Unmet demand costs the price "
    "limit (Article 7(5)). mFRR is cleared again with aFRR's result as it was.",
    "The day-ahead market's loss is the capacity allocated times the actual spread. The day-ahead coupling "
    "is not run again, so this overstates the loss where more capacity would have narrowed the spread.",
    "Proposals under point (d) are the TSOs' to make. The sheets on mark-ups and on raised limits give their "
    "grounds.",
)


def cover(
    first_day: date,
    last_day: date,
    auctions: QuerySet[Auction],
    forecasts: ForecastSheets,
    limits: LimitSheets,
    surplus: SurplusSheets,
) -> Page:
    errors = forecasts.overall
    made_up = (
        [_text("Training mode: this is not the real market.", "strong")] if settings.TRAINING_MODE else []
    )
    rows = [
        _text("Report on the allocation of cross-zonal capacity", "title"),
        *made_up,
        _text(_BASIS, "label"),
        [],
        _text("What it covers", "header"),
        _figure("First delivery day", first_day, DATE),
        _figure("Last delivery day", last_day, DATE),
        _figure("Final aFRR and mFRR auctions", auctions.count()),
        _figure("of which lack day-ahead prices", surplus.without_prices),
        _figure("of which lack computed benefits", surplus.without_benefits),
        _figure("of which had a comparison cut short", auctions.filter(assessment__cut_short=True).count()),
        [],
        _text("Forecasts and limits", "header"),
        _figure("Hours compared, over all borders and markets", errors.quarters // QUARTERS),
        _figure("Mean forecast value, EUR/MWh", euros(errors.forecast, errors.quarters), MONEY),
        _figure("Mean actual value, EUR/MWh", euros(errors.actual, errors.quarters), MONEY),
        _figure("Mean absolute error, EUR/MWh", euros(errors.absolute, errors.quarters), MONEY),
        _figure("Incidents of a raised limit", limits.count),
        [],
        [
            Box("Change of economic surplus, EUR", "header"),
            *(Box(title, "header right") for title in ("Balancing capacity", "Day-ahead", "Both")),
        ],
        *(
            [Box(cause), *(Box(amount, "right", MONEY) for amount in (*effect, effect.net))]
            for cause, effect in surplus.totals().items()
        ),
        _text(
            "Auctions for which one of the two markets' parts is missing are left out of these sums.", "label"
        ),
        [],
        _text("Method", "header"),
        *map(_text, _METHOD),
    ]
    return Page("Summary", _WIDTHS, rows)


def _text(text: str, role: str = "plain") -> list[Box]:
    return [Box(text, role, span=len(_WIDTHS))]


def _figure(label: str, value: Value, number_format: str = "#,##0") -> list[Box]:
    return [Box(label), Box(value, "left", number_format)]
