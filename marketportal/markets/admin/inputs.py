"""Demand and limits, row by row."""

from datetime import timedelta
from typing import Any

from django import forms
from django.contrib import admin
from django.core.exceptions import ValidationError
from django.db.models import QuerySet
from django.http import HttpRequest
from django.utils import timezone

from marketportal.accounts.access import person
from marketportal.accounts.models import User
from marketportal.accounts.operator_admin import M, ReadOnlyAdmin
from marketportal.filters import mw
from marketportal.markets.admin.dated import RECENT, WHEN, DatedColumns
from marketportal.markets.admin.demand_pages import DemandGrid, DemandUpload
from marketportal.markets.admin.offer import accept_offer, offer_context
from marketportal.markets.admin.refusals import RefusableForm, RefusingAdmin
from marketportal.markets.clock import Clock
from marketportal.markets.membership import may_limit
from marketportal.markets.models import Area, Demand, DemandRevision, Limit
from marketportal.markets.revising import Days, final_fault, revising
from tabular import InputError


class _InputForm(RefusableForm[M]):
    def areas(self) -> list[Area]:
        return list(self.cleaned_data.get("areas") or [self.cleaned_data["area"]])

    def check_row(self, row: Any) -> None:
        market = row.product.market
        if cause := final_fault(market, row.first_day):
            raise ValidationError({"first_day": cause})
        for area in self.areas():
            if not market.settings.filter(areas=area).exists():
                raise ValidationError(f"{area} is not an area of {market}.")
        settings = market.settings_on(row.first_day)
        for name in ("start", "end") if row.start and settings else ():
            if Clock.parse(getattr(row, name)).minutes % settings.period_minutes:
                raise ValidationError({name: f"{market} has periods of {settings.period_minutes} minutes."})


class LimitForm(_InputForm[Limit]):
    def check_row(self, row: Limit) -> None:
        super().check_row(row)
        market, areas = row.product.market, self.areas()
        if not may_limit(self.operator, market, areas):
            raise ValidationError({"areas": "Choose your own areas, or the whole of your LFC block."})
        if row.sub_area and not market.features.sub_areas:
            raise ValidationError({"sub_area": f"{market} has no sub-areas."})
        if row.sub_area and areas != [row.sub_area.area]:
            raise ValidationError(
                {"areas": f"A limit on {row.sub_area} has {row.sub_area.area} as its only area."}
            )


class _InputAdmin(DatedColumns, RefusingAdmin[Any]):
    form = _InputForm
    date_hierarchy = "first_day"
    change_form_template = "markets/input_form.html"
    delete_confirmation_template = "markets/input_deletion.html"

    def may_change(self, operator: User, row: Demand | Limit) -> bool:
        return not final_fault(row.product.market, row.first_day)

    def get_changeform_initial_data(self, request: HttpRequest) -> dict[str, Any]:
        return {"first_day": timezone.localdate() + timedelta(2)} | super().get_changeform_initial_data(
            request
        )

    def refusal_context(self, request: HttpRequest, error: InputError) -> dict[str, Any]:
        return offer_context(request, error)

    def save_model(self, request: HttpRequest, obj: Any, form: Any, change: bool) -> None:
        """A limit is only whole with its areas, so `save_related` stores both."""

    def save_related(self, request: HttpRequest, form: Any, formsets: Any, change: bool) -> None:
        rows = [form.instance, *self.model.objects.filter(pk=form.instance.pk)]  # as it will be, and as it is
        accept_offer(request)
        with revising(map(_days_of, rows), by=person(request), now=timezone.now()):
            form.instance.save()
            form.save_m2m()

    def delete_model(self, request: HttpRequest, obj: Demand | Limit) -> None:
        accept_offer(request)
        with revising([_days_of(obj)], by=person(request), now=timezone.now()):
            obj.delete()


def _days_of(row: Demand | Limit) -> Days:
    return Days(row.product.market, row.first_day, row.last_day)


@admin.register(Demand)
class DemandAdmin(_InputAdmin):
    pages = {"grid": DemandGrid, "upload": DemandUpload}
    fieldsets = [(None, {"fields": ["product", "area", "mw"]}), WHEN]
    list_display = ["product", "area", "volume", "first_day", "until", "hours"]
    list_filter = [RECENT, "product", "area"]
    show_full_result_count = False
    list_select_related = ["product", "area"]
    ordering = ["-first_day", "product", "area", "start"]
    own_choices = {"area": "tso"}

    def may_change(self, operator: User, row: Any) -> bool:
        return operator.acts_for(row.area.tso_id) and super().may_change(operator, row)

    @admin.display(description="MW", ordering="mw")
    def volume(self, row: Demand) -> str:
        return mw(row.mw)


@admin.register(Limit)
class LimitAdmin(_InputAdmin):
    form = LimitForm
    fieldsets = [
        (None, {"fields": ["product", "areas", "sub_area", "min_mw", "max_mw", "reason"]}),
        WHEN,
    ]
    list_display = ["product", "where", "volume", "first_day", "until", "hours", "reason"]
    list_filter = ["product", "areas"]
    own_choices = {"sub_area": "area__tso"}

    def get_queryset(self, request: HttpRequest) -> QuerySet[Limit]:
        return (
            super()
            .get_queryset(request)
            .select_related("product", "sub_area__area")
            .prefetch_related("areas")
        )

    def may_change(self, operator: User, row: Any) -> bool:
        own = may_limit(operator, row.product.market, list(row.areas.all()))
        return own and super().may_change(operator, row)

    def formfield_for_manytomany(self, db_field: Any, request: HttpRequest, **kwargs: Any) -> Any:
        operator, areas = person(request), Area.objects.all()
        if not operator.is_superuser:
            shared = areas.filter(lfc_blocks__areas__tso=operator.company)
            areas = (areas.filter(tso=operator.company) | shared).distinct()
        return super().formfield_for_manytomany(
            db_field, request, widget=forms.CheckboxSelectMultiple, queryset=areas
        )

    @admin.display(description="where")
    def where(self, row: Limit) -> str:
        return str(row.sub_area or " + ".join(area.code for area in row.areas.all()))

    @admin.display(description="MW")
    def volume(self, row: Limit) -> str:
        bounds = {"at least": row.min_mw, "at most": row.max_mw}
        return ", ".join(f"{word} {mw(at)}" for word, at in bounds.items() if at is not None) or "lifted"


@admin.register(DemandRevision)
class DemandRevisionAdmin(ReadOnlyAdmin[DemandRevision]):
    list_display = [
        "revised_at",
        "author",
        "product",
        "area",
        "delivery_date",
        "span",
        "before_mw",
        "after_mw",
    ]
    list_display_links = None
    list_filter = ["product", "area"]
    list_select_related = ["author", "product", "area"]
    date_hierarchy = "delivery_date"
