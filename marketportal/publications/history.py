"""Prices and volumes over any span of delivery days, by period, day or month."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import ROUND_HALF_UP, Decimal
from typing import Any

from django import forms
from django.db.models import Max, Min, Sum

from clearing.money import cents
from marketportal.auctions.models import AreaResult, DayResult
from marketportal.charts import Chart, Trace
from marketportal.markets.clock import market_date, periods_of
from marketportal.markets.models import Area, Product, Series
from marketportal.markets.models.dated import YEARS
from marketportal.publications.overview import latest_result
from marketportal.publications.price_chart import price_traces
from marketportal.publications.tables import Column, Figures, Kind, Table
from marketportal.web import DateInput

USUAL_DAYS = 7
# For each step, the longest span in days that gets it by default, and the longest that may ask for it.
_STEPS = {"period": (7, 31), "day": (400, 1100), "month": (10**6, 10**6)}
_FIRST_COLUMN = {
    "period": Column("Period", "dated period"),
    "day": Column("Delivery day", "day"),
    "month": Column("Month"),
}


class SpanForm(forms.Form):
    """What is left out is filled in: the first product, and a week up to the latest result."""

    product = forms.ChoiceField()
    first = forms.DateField(label="From", required=False, widget=DateInput)
    last = forms.DateField(label="To", required=False, widget=DateInput)
    step = forms.ChoiceField(
        required=False, choices=[("", "To fit the span"), *((step, step.title()) for step in _STEPS)]
    )

    def __init__(self, query: dict[str, str], *, series: Series, today: date) -> None:
        self.series, self.latest = series, latest_result(series)
        self.usual_last = self.latest.delivery_date if self.latest else today
        self.products = {product.code: product for product in series.market.products.all()}
        data = {"product": next(iter(self.products)), "last": str(self.usual_last)}
        super().__init__(data | {name: value for name, value in query.items() if value}, label_suffix="")
        self.fields["product"] = forms.ChoiceField(choices=[(c, p.name) for c, p in self.products.items()])

    def clean(self) -> None:
        given = self.cleaned_data
        for name in ("first", "last"):
            if given.get(name) and given[name].year not in YEARS:
                self.add_error(name, f"Choose a day from {YEARS[0]} to {YEARS[-1]}.")
        if self.errors:
            return
        given["first"] = given["first"] or given["last"] - timedelta(USUAL_DAYS - 1)
        self.data = {**self.data, "first": str(given["first"]), "last": str(given["last"])}
        days = (given["last"] - given["first"]).days + 1
        given["step"] = given["step"] or next(step for step, (usual, _) in _STEPS.items() if days <= usual)
        if days < 1:
            self.add_error("last", "The last day is before the first.")
        elif days > (most := _STEPS[given["step"]][1]):
            self.add_error("step", f"This step is for at most {most:,} days. Choose a longer one.")

    def history(self) -> "History":
        given = self.cleaned_data
        return history(
            self.series, self.products[given["product"]], given["first"], given["last"], given["step"]
        )


@dataclass(frozen=True)
class History:
    about: str
    tables: list[Table]
    charts: list[Chart]  # none without a result in the span


# By a table's key, a slot (a period, day or month) and an area's primary key.
_Cells = dict[str, dict[Any, dict[int, Decimal | None]]]


def history(series: Series, product: Product, first: date, last: date, step: str) -> History:
    cells: _Cells = defaultdict(lambda: defaultdict(dict))
    fill = _by_period if step == "period" else _by_day_or_month
    slots = fill(cells, series, product, (first, last), step)
    present = {area for row in cells["prices"].values() for area in row}
    areas = dict(Area.objects.filter(pk__in=present).values_list("pk", "code"))
    unit, mean = series.market.price_unit, "" if step == "period" else "mean "

    def table(key: str, title: str, kind: Kind, note: str = "") -> Table:
        rows = [(slot, *map(cells[key][slot].get, areas)) for slot in slots if slot in cells[key]]
        columns = [_FIRST_COLUMN[step], *(Column(code, kind) for code in areas.values())]
        return Table(key, title[0].upper() + title[1:], columns, rows, note)

    def figures(key: str) -> Figures:
        rows = [cells[key].get(slot, {}) for slot in slots]
        return {code: [row.get(pk) for row in rows] for pk, code in areas.items()}

    prices = table(
        "prices", f"{mean}marginal price, {unit}", "money", mean and "Over the time that has a price."
    )
    volumes = table("volumes", f"{mean}accepted volume, MW", "number")
    extremes = [table(key, f"{key} marginal price, {unit}", "money") for key in ("highest", "lowest") if mean]
    labels = [slot if step != "period" else f"{market_date(slot.start)} {slot.start_clock}" for slot in slots]
    labels = list(map(str, labels))
    bars = [Trace(code, row, "MW", "bar") for code, row in figures("volumes").items()]
    charts = [
        Chart(prices.title, labels, price_traces(figures("prices"), unit, "line" if mean else "step")),
        Chart(volumes.title, labels, bars, stacked=True),
    ]
    about = f"{product} in {series}, by {step}, from {first} to {last}"
    return History(about, [prices, *extremes, volumes], [chart for chart in charts if chart.traces])


def _by_period(cells: _Cells, series: Series, product: Product, span: tuple[date, date], _: str) -> list[Any]:
    lengths = list(series.market.settings.order_by("-valid_from").values_list("valid_from", "period_minutes"))
    days = dict(series.auctions.filter(delivery_date__range=span).values_list("pk", "delivery_date"))
    periods = {
        day: periods_of(day, next(minutes for since, minutes in lengths if since <= day))
        for day in _days_between(list(days.values()))
    }
    rows = AreaResult.objects.filter(auction__in=days, product=product)
    for auction, area, index, price, volume in rows.values_list(
        "auction", "area", "period", "price", "accepted_mw"
    ):
        slot = periods[days[auction]][index]
        cells["prices"][slot][area], cells["volumes"][slot][area] = price, volume
    shown = _days_between([market_date(slot.start) for slot in cells["prices"]])
    return [period for day in shown for period in periods[day]]


def _by_day_or_month(
    cells: _Cells, series: Series, product: Product, span: tuple[date, date], step: str
) -> list[Any]:
    def slot_of(day: date) -> date | str:
        return day if step == "day" else f"{day:%Y-%m}"

    rows = DayResult.objects.filter(product=product, day__range=span, auction__series=series)
    sums: list[Any] = [Sum(name) for name in ("cent_minutes", "priced_minutes", "kw_minutes", "minutes")]
    days = set()
    for day, area, cent_minutes, priced, kw_minutes, minutes, lowest, highest in rows.values_list(
        step, "area"
    ).annotate(*sums, Min("lowest_price"), Max("highest_price")):
        days.add(day)
        slot, volume = slot_of(day), Decimal(kw_minutes) / (1000 * minutes)
        cells["prices"][slot][area] = cents(Decimal(cent_minutes) / (100 * priced)) if priced else None
        cells["volumes"][slot][area] = volume.quantize(Decimal("0.1"), ROUND_HALF_UP)
        cells["lowest"][slot][area] = cents(lowest) if priced else None
        cells["highest"][slot][area] = cents(highest) if priced else None
    return list(dict.fromkeys(map(slot_of, _days_between(list(days)))))


def _days_between(days: Sequence[date]) -> Iterator[date]:
    """From the first to the last, so that a day without a result is a gap in the chart."""
    if days:
        first = min(days)
        yield from (first + timedelta(ahead) for ahead in range((max(days) - first).days + 1))
