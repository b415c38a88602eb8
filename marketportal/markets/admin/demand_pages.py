"""Demand as a grid of one day, and as an upload."""

from collections.abc import Sequence
from decimal import Decimal
from functools import cached_property
from typing import Any

from django import forms
from django.http import HttpResponse
from django.template.defaultfilters import pluralize
from django.utils import timezone

from marketportal.markets.admin.grid import Changes, DayForm, DayGridPage, GridColumn
from marketportal.markets.admin.offer import accept_offer, offer_context
from marketportal.markets.admin.pages import AdminPage
from marketportal.markets.admin.upload import UploadPage
from marketportal.markets.clock import Period
from marketportal.markets.deadlines import auctions_within, inputs_are_fixed
from marketportal.markets.demand import Line, Profile, overridden_periods, set_demand
from marketportal.markets.demand_sheet import MAX_ROWS, demand_template, read_demand_sheet
from marketportal.markets.inputs import demand_of, last_auction_on
from marketportal.markets.membership import takes_part
from marketportal.markets.models import Auction, DemandRevision, Market
from marketportal.markets.revising import final_fault
from tabular.writing import Worksheet


class _OfferingPage(AdminPage):
    def render(self, *, status: int = 200, **context: Any) -> HttpResponse:
        return super().render(status=status, **context, **offer_context(self.request, context.get("error")))


class _MarketDayForm(DayForm):
    market = forms.ModelChoiceField(Market.objects.all(), to_field_name="code", empty_label=None)
    field_order = ["market", "day"]


class DemandGrid(_OfferingPage, DayGridPage):
    title = "Demand for a day"
    intro = (
        "MW per area and period. Bold figures are set for this day alone. "
        "Empty such a cell to go back to the standing value."
    )
    template_name = "markets/demand_grid.html"
    form_class = _MarketDayForm
    empty_text = "This market is not held on that day."

    def get_form(self, data: dict[str, Any] | None) -> DayForm:
        form = super().get_form(data)
        if data is None:
            markets = list(Market.objects.all())
            own = [market for market in markets if takes_part(self.operator, market)] or markets
            form.initial["market"] = own[0].code if own else None
        return form

    @cached_property
    def auction(self) -> Auction | None:
        market = self.chosen["market"]
        return auctions_within(market, self.day, self.day).first() or last_auction_on(market, self.day)

    @cached_property
    def is_final(self) -> bool:
        return bool(final_fault(self.chosen["market"], self.day))

    def is_fixed(self) -> bool:
        return bool(self.auction and self.auction.pk and inputs_are_fixed(self.auction, now=timezone.now()))

    def revisions(self) -> Sequence[DemandRevision]:
        rows = DemandRevision.objects.filter(product__market=self.chosen["market"], delivery_date=self.day)
        return list(rows.select_related("product", "area", "author")[:50])

    def periods(self) -> Sequence[Period]:
        return self.auction.periods if self.auction else ()

    def columns(self) -> Sequence[GridColumn]:
        """The operator's own areas come first and together, so that one paste fills them."""
        if (auction := self.auction) is None:
            return []
        demand, overridden = demand_of(auction), overridden_periods(auction)
        own = [area for area in auction.areas.values() if self.operator.acts_for(area.tso_id)]
        others = [area for area in auction.areas.values() if area not in own]
        return [
            GridColumn(
                f"{area.code} {product.code}",
                area.code,
                demand[area.code, product.code],
                group=f"{product}{suffix}",
                editable=areas is own and not self.is_final,
                check=self._check,
                marked=overridden.get((area.pk, product.pk), ()),
            )
            for areas, suffix in ((own, ""), (others, ", other TSOs"))
            for product in auction.products.values()
            for area in areas
        ]

    def _check(self, volume_mw: Decimal) -> None:
        if cause := self.chosen["market"].volume_fault(volume_mw):
            raise ValueError(cause)

    def save(self, changes: Changes) -> str:
        assert self.auction  # without one there are no cells
        auction, day, standing = self.auction, self.day, "standing" in self.request.POST
        shown, profiles = demand_of(auction), {}
        for key, cells in changes.items():
            area, product = key.split()
            place = auction.products[product], auction.areas[area]
            if standing:
                whole_day = dict(enumerate(shown[area, product])) | cells
                profiles[Line(*place, day, None)] = Profile(auction.periods, day, whole_day)
                cells = dict.fromkeys(whole_day)
            profiles[Line(*place, day, day)] = Profile(auction.periods, day, cells)
        accept_offer(self.request)
        set_demand(profiles, by=self.operator, now=timezone.now())
        count = sum(map(len, changes.values()))
        return f"Saved {count} cell{pluralize(count)} for {day}{' and every later day' * standing}."


class DemandUpload(_OfferingPage, UploadPage):
    title = "Upload demand"
    intro = (
        "An Excel or CSV sheet with the columns market, delivery_date, area, product, start, end and mw. "
        "The template holds your areas' present demand.\n\n"
        "A row without start and end is for the whole day. It holds for its delivery date alone, unless it "
        "has a last_day, or yes under standing. What the sheet leaves out stays as it is."
    )
    template_name = "markets/demand_upload.html"
    template_file = "demand.xlsx"
    max_rows = MAX_ROWS

    def template(self) -> Sequence[Worksheet]:
        return [demand_template(self.operator, now=timezone.now())]

    def store(self, data: bytes, name: str) -> str:
        profiles = read_demand_sheet(data, by=self.operator)
        accept_offer(self.request)
        set_demand(profiles, by=self.operator, now=timezone.now())
        areas = ", ".join(sorted({line.area.code for line in profiles}))
        first = min(line.first_day for line in profiles)
        return f"Stored the demand in {name} for {areas}, from {first}."
