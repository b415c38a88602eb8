"""Areas, and the markets' settings."""

from datetime import date
from typing import Any

from django import forms
from django.contrib import admin
from django.core.exceptions import ValidationError
from django.db import models
from django.http import HttpRequest
from django.utils import timezone

from marketportal.accounts.models import User
from marketportal.accounts.operator_admin import M, OperatorAdmin, OperatorForm
from marketportal.markets.calendar import extend_calendar
from marketportal.markets.deadlines import first_day_for, first_unopened_day
from marketportal.markets.models import Area, LfcBlock, Market, MarketSettings, SubArea, Timetable


def takes_part(operator: User, market: Market) -> bool:
    return operator.is_superuser or market.settings.filter(areas__tso=operator.company).exists()


@admin.register(Area)
class AreaAdmin(OperatorAdmin[Area]):
    list_display = ["code", "name", "tso", "eic"]
    list_select_related = ["tso"]
    own_choices = {"tso": "pk"}

    def may_change(self, operator: User, row: Area) -> bool:
        return operator.acts_for(row.tso_id)

    def get_readonly_fields(self, request: HttpRequest, obj: Area | None = None) -> list[str]:
        return ["code", "tso"] if obj else []


@admin.register(SubArea)
class SubAreaAdmin(OperatorAdmin[SubArea]):
    list_display = ["code", "area", "description"]
    list_select_related = ["area"]
    own_choices = {"area": "tso"}

    def may_change(self, operator: User, row: SubArea) -> bool:
        return operator.acts_for(row.area.tso_id)

    def get_readonly_fields(self, request: HttpRequest, obj: SubArea | None = None) -> list[str]:
        return ["area", "code"] if obj else []


class LfcBlockForm(OperatorForm[LfcBlock]):
    def clean(self) -> None:
        super().clean()
        market, areas = self.cleaned_data.get("market"), self.cleaned_data.get("areas")
        if not (market and areas):
            return
        if not market.features.nested_limits:
            raise ValidationError({"market": f"{market} has no LFC blocks."})
        if other := market.lfc_blocks.exclude(pk=self.instance.pk).filter(areas__in=areas).first():
            raise ValidationError({"areas": f"One of these areas is in the block {other} already."})


@admin.register(LfcBlock)
class LfcBlockAdmin(OperatorAdmin[LfcBlock]):
    form = LfcBlockForm
    list_display = ["name", "market", "has_core_share"]
    own_choices = {"areas": "tso"}


class _SettingForm(OperatorForm[M]):
    def _post_clean(self) -> None:
        super()._post_clean()  # type: ignore[misc]
        row: Any = self.instance
        if self.errors:
            return
        if not takes_part(self.operator, _market_of(row)):
            self.add_error(None, f"Your TSO takes no part in {_market_of(row)}.")
        elif row.valid_from < (earliest := _earliest_day(row)):
            self.add_error(
                "valid_from",
                f"The earliest day is {earliest}. Gates that have opened keep their settings, a new gate "
                "time needs four weeks' notice, and opening fewer days ahead needs two months'.",
            )


def _market_of(row: MarketSettings | Timetable) -> Market:
    return row.series.market if isinstance(row, Timetable) else row.market


def _earliest_day(row: MarketSettings | Timetable) -> date:
    now = timezone.now()
    return (
        first_day_for(row, now=now) if isinstance(row, Timetable) else first_unopened_day(row.market, now=now)
    )


class _SettingAdmin(OperatorAdmin[Any]):
    """A row is fixed once it is too late to announce it. A change is then a new row from a later day."""

    form = _SettingForm
    formfield_overrides = {models.ManyToManyField: {"widget": forms.CheckboxSelectMultiple}}

    def may_change(self, operator: User, row: MarketSettings | Timetable) -> bool:
        return takes_part(operator, _market_of(row)) and row.valid_from >= _earliest_day(row)

    def save_related(self, request: HttpRequest, form: Any, formsets: Any, change: bool) -> None:
        super().save_related(request, form, formsets, change)
        extend_calendar(now=timezone.now())


@admin.register(MarketSettings)
class MarketSettingsAdmin(_SettingAdmin):
    list_display = [
        "market",
        "valid_from",
        "period_minutes",
        "price_limit",
        "min_bid_mw",
        "max_indivisible_mw",
    ]
    list_filter = ["market"]


@admin.register(Timetable)
class TimetableAdmin(_SettingAdmin):
    list_display = ["series", "valid_from", "opens_days_before", "opens_at", "closes_at", "results_by"]
    list_filter = ["series"]
