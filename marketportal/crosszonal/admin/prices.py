"""Day-ahead prices, and the forecast values that follow from them."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

from django import forms
from django.contrib import admin, messages
from django.http import HttpRequest, HttpResponse
from django.template.defaultfilters import pluralize
from django.utils import timezone

from marketportal.accounts.operator_admin import ReadOnlyAdmin
from marketportal.crosszonal import gaps
from marketportal.crosszonal.admin.base import NextGateForm
from marketportal.crosszonal.deadlines import auctions_within
from marketportal.crosszonal.models import Border, Forecast, PriceDay
from marketportal.crosszonal.models.borders import RULES
from marketportal.crosszonal.price_files import read_prices
from marketportal.crosszonal.prices import Stored, store_prices
from marketportal.crosszonal.values import forecasts_of
from marketportal.filters import money
from marketportal.markets.admin.grid import DayGridPage, GridColumn
from marketportal.markets.admin.pages import AdminWithPages
from marketportal.markets.admin.upload import UploadPage
from marketportal.markets.clock import Period, periods_of
from marketportal.markets.models import Area, Auction, Series
from tabular import InputError, quoted

_NAMED = 20  # of a long list in a message


class PriceUpload(UploadPage):
    title = "Upload day-ahead prices"
    intro = (
        "An export or XML document of the ENTSO-E Transparency Platform, a file of Energi Data Service, or a "
        "table with a time and a column for each zone, in EUR/MWh. Each price replaces the stored one."
    )
    template_name = "crosszonal/price_upload.html"
    accept = f"{UploadPage.accept},.xml,.zip"

    def zones(self) -> Sequence[Area]:
        return list(Area.objects.all())

    def store(self, data: bytes, name: str) -> str:
        prices = read_prices(data, zone=self.request.POST.get("zone"))
        stored = store_prices(prices, source=name[:255], now=timezone.now())
        unknown = _some([f"{quoted(zone)} ({count:,})" for zone, count in stored.unknown.items()])
        if not stored.days:
            raise InputError(f"The portal has none of the file's zones: {unknown}.")
        if unknown:
            messages.warning(self.request, f"Prices of zones that the portal lacks were left out: {unknown}.")
        if partial := _some([f"{row.area} {row.day}" for row in stored.days if not row.complete]):
            messages.warning(
                self.request, f"These days have gaps, and count only once they are whole: {partial}."
            )
        return _summary(stored)


def _some(names: list[str]) -> str:
    return ", ".join(names[:_NAMED]) + (f" and {len(names) - _NAMED:,} more" if names[_NAMED:] else "")


def _summary(stored: Stored) -> str:
    zones, days = sorted({row.area.code for row in stored.days}), [row.day for row in stored.days]
    return (
        f"Prices for {', '.join(zones)} from {min(days)} to {max(days)} are stored. "
        f"Counted per zone, {stored.changed:,} day{pluralize(stored.changed, ' is,s are')} new or changed."
    )


class PriceGrid(DayGridPage):
    title = "Prices of a day"
    intro = "Day-ahead prices in EUR/MWh. To correct one, upload it again."
    empty_text = "No prices are stored for this day."

    def periods(self) -> Sequence[Period]:
        return periods_of(self.day, 15)

    def columns(self) -> Sequence[GridColumn]:
        rows = PriceDay.objects.filter(day=self.day).select_related("area")
        return [GridColumn(row.area.code, row.area.code, row.prices, editable=False) for row in rows]


@admin.register(PriceDay)
class PriceDayAdmin(ReadOnlyAdmin[PriceDay], AdminWithPages[PriceDay]):
    pages = {"grid": PriceGrid, "upload": PriceUpload}
    list_display = ["day", "area", "complete", "lowest", "highest", "source", "stored_at"]
    list_display_links = None
    list_filter = ["complete", ("area", admin.RelatedOnlyFieldListFilter)]
    list_select_related = ["area"]
    date_hierarchy = "day"

    @admin.display(description="lowest, EUR/MWh")
    def lowest(self, row: PriceDay) -> str:
        return money(min(price for price in row.prices if price is not None))

    @admin.display(description="highest, EUR/MWh")
    def highest(self, row: PriceDay) -> str:
        return money(max(price for price in row.prices if price is not None))


class ForecastForm(NextGateForm):
    series = forms.ModelChoiceField(
        Series.objects.filter(market__rules=RULES),
        label="Auction",
        to_field_name="code",
        empty_label=None,
        initial=lambda: Series.objects.filter(market__rules=RULES).values_list("code", flat=True).first(),
    )


class ForecastGrid(DayGridPage):
    title = "Forecast values"
    intro = "What each MW reserved on a border costs in the auction, in EUR/MW/h."
    template_name = "crosszonal/forecast_grid.html"
    empty_text = "The calendar has no such auction with borders."
    form_class = ForecastForm

    @cached_property
    def auction(self) -> Auction | None:
        return auctions_within(self.day, self.day).filter(series=self.chosen["series"]).first()

    @cached_property
    def forecasts(self) -> dict[Border, Forecast]:
        return forecasts_of(self.auction, Border.objects.of(self.auction)) if self.auction else {}

    def basis(self) -> str:
        return gaps.basis(self.forecasts.values())

    def warnings(self) -> list[str]:
        if self.auction is None or self.auction.is_final:
            return []
        return gaps.missing_inputs(self.auction, now=timezone.now())

    def periods(self) -> Sequence[Period]:
        return self.auction.periods if self.auction else ()

    def columns(self) -> Sequence[GridColumn]:
        return [
            GridColumn(str(border), f"{border}, mark-up {row.mark_up}", row.values, editable=False)
            for border, row in self.forecasts.items()
        ]


@admin.register(Forecast)
class ForecastAdmin(ReadOnlyAdmin[Forecast]):
    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> HttpResponse:
        """Values that no auction has used yet are not rows, so the grid stands in for the list."""
        response: Any = ForecastGrid.as_view(model_admin=self)(request)
        return response  # type: ignore[no-any-return]
