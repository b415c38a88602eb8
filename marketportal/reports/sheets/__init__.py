"""The regulators' report: a part for each point of Article 12(5) of the allocation methodology."""

from datetime import date

from marketportal.reports.assessing import final_auctions
from marketportal.reports.monitoring import observe
from marketportal.reports.sheets.cover import cover
from marketportal.reports.sheets.forecasts import ForecastSheets
from marketportal.reports.sheets.limits import LimitSheets
from marketportal.reports.sheets.surplus import SurplusSheets
from tabular import InputError
from tabular.writing import write_workbook

MAX_DAYS = 731  # with results
MAX_DAYS_BY_PERIOD = 31


def regulators_report(*, first_day: date, last_day: date) -> bytes:
    auctions = final_auctions().filter(delivery_date__range=(first_day, last_day))
    days = auctions.order_by().values("delivery_date").distinct().count()
    if not days:
        raise InputError(f"no aFRR or mFRR result from {first_day} to {last_day} is final")
    if days > MAX_DAYS:
        raise InputError(f"{days:,} of these days have results, and one report holds at most {MAX_DAYS}")
    forecasts, limits, surplus = ForecastSheets(), LimitSheets(auctions, last_day), SurplusSheets()
    for observed in observe(auctions.iterator()):
        forecasts.add(observed)
        surplus.add(observed)
    by_period = [forecasts.by_period(observe(auctions))] if days <= MAX_DAYS_BY_PERIOD else []
    return write_workbook(
        [
            cover(first_day, last_day, auctions, forecasts, limits, surplus),
            forecasts.by_border(),
            forecasts.by_day(),
            *by_period,
            limits.by_border(),
            limits.incidents(),
            surplus.by_day(),
            surplus.by_zone(),
            limits.defaults(),
            forecasts.mark_ups(),
        ]
    )
