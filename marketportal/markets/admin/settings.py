"""The markets' settings and gate times, each from a date."""

from datetime import date, timedelta
from typing import Any

from django import forms
from django.contrib import admin
from django.core.exceptions import ValidationError
from django.db import models
from django.http import HttpRequest
from django.utils import timezone
from django.utils.html import format_html

from marketportal.accounts.access import person
from marketportal.accounts.models import User
from marketportal.accounts.operator_admin import M
from marketportal.markets.admin.refusals import RefusableForm, RefusingAdmin
from marketportal.markets.calendar import extend_calendar
from marketportal.markets.contradictions import first_contradiction
from marketportal.markets.deadlines import first_day_for, first_day_for_new_closing, first_unopened_day
from marketportal.markets.membership import takes_part
from marketportal.markets.models import Market, MarketSettings, Timetable
from marketportal.markets.timetables import announce_timetable, withdraw_timetable
from tabular import InputError

_Setting = MarketSettings | Timetable


def _market_of(row: _Setting) -> Market:
    return row.series.market if isinstance(row, Timetable) else row.market


def _earliest_day(row: _Setting) -> date:
    now = timezone.now()
    return (
        first_day_for(row, now=now) if isinstance(row, Timetable) else first_unopened_day(row.market, now=now)
    )


class _SettingForm(RefusableForm[M]):
    why_not_earlier: str

    def check_row(self, row: Any) -> None:
        if not takes_part(self.operator, _market_of(row)):
            raise ValidationError(f"Your TSO takes no part in {_market_of(row)}.")
        if row.valid_from < (earliest := _earliest_day(row)):
            raise ValidationError({"valid_from": f"The earliest day is {earliest}. {self.why_not_earlier}"})


class MarketSettingsForm(_SettingForm[MarketSettings]):
    why_not_earlier = "A gate that has opened keeps its settings."

    def check_row(self, row: MarketSettings) -> None:
        super().check_row(row)
        if cause := row.market.features.areas_fault([area.code for area in self.cleaned_data["areas"]]):
            raise ValidationError({"areas": f"{cause}."})


class TimetableForm(_SettingForm[Timetable]):
    why_not_earlier = "A new gate time needs four weeks' notice, and opening fewer days ahead two months'."


class _SettingAdmin(RefusingAdmin[Any]):
    """A row is fixed once it is too late to announce it. A change is then a new row from a later day."""

    owner: str  # the field that names what the setting is for
    formfield_overrides = {models.ManyToManyField: {"widget": forms.CheckboxSelectMultiple}}

    def may_change(self, operator: User, row: _Setting) -> bool:
        """The first row stays, since every listed auction needs one."""
        earlier = self.model.objects.filter(
            **{self.owner: getattr(row, self.owner)}, valid_from__lt=row.valid_from
        )
        return (
            takes_part(operator, _market_of(row))
            and row.valid_from >= _earliest_day(row)
            and earlier.exists()
        )

    def get_readonly_fields(self, request: HttpRequest, obj: _Setting | None = None) -> list[str]:
        return [self.owner] if obj else []

    def get_changeform_initial_data(self, request: HttpRequest) -> dict[str, Any]:
        if (row := self.get_object(request, request.GET.get("like", ""))) is None:
            return {}
        day = max(self.usual_first_day(row), row.valid_from + timedelta(1))
        return forms.model_to_dict(row) | {"valid_from": day}

    def usual_first_day(self, row: Any) -> date:
        return first_unopened_day(_market_of(row), now=timezone.now())

    @admin.display(description="")
    def successor(self, row: _Setting) -> str:
        return format_html('<a href="add/?like={}">Change from a later day</a>', row.pk)


@admin.register(MarketSettings)
class MarketSettingsAdmin(_SettingAdmin):
    form, owner = MarketSettingsForm, "market"
    list_display = ["market", "valid_from", "members", "period_minutes", "successor"]

    def get_queryset(self, request: HttpRequest) -> models.QuerySet[MarketSettings]:
        return super().get_queryset(request).prefetch_related("areas")

    def save_related(self, request: HttpRequest, form: Any, formsets: Any, change: bool) -> None:
        super().save_related(request, form, formsets, change)
        self._take_effect(form.instance)

    def delete_model(self, request: HttpRequest, obj: MarketSettings) -> None:
        super().delete_model(request, obj)
        self._take_effect(obj)

    def _take_effect(self, row: MarketSettings) -> None:
        """Other areas can make limits clash that did not before."""
        if cause := first_contradiction(row.market, first_unopened_day(row.market, now=timezone.now()), None):
            raise InputError(cause)
        extend_calendar(now=timezone.now())

    @admin.display(description="areas")
    def members(self, row: MarketSettings) -> str:
        return ", ".join(area.code for area in row.areas.all())


@admin.register(Timetable)
class TimetableAdmin(_SettingAdmin):
    form, owner = TimetableForm, "series"
    list_display = ["series", "valid_from", "opens", "closes_at", "results_by", "successor"]
    fieldsets = [
        (
            None,
            {
                "fields": [
                    "series",
                    "valid_from",
                    "opens_days_before",
                    "opens_at",
                    "closes_at",
                    "results_by",
                    "max_block_hours",
                ],
                "description": "Times are CET/CEST, and the gate closes on the day before delivery. "
                "Saving publishes a notice and mails it to the BSPs.",
            },
        )
    ]

    def usual_first_day(self, row: Timetable) -> date:
        return first_day_for_new_closing(row.series, now=timezone.now())

    def save_model(self, request: HttpRequest, obj: Timetable, form: Any, change: bool) -> None:
        if form.has_changed() or not change:
            announce_timetable(obj, by=person(request), now=timezone.now())

    def delete_model(self, request: HttpRequest, obj: Timetable) -> None:
        withdraw_timetable(obj, by=person(request), now=timezone.now())

    @admin.display(description="gate opens")
    def opens(self, row: Timetable) -> str:
        return f"D-{row.opens_days_before} {row.opens_at:%H:%M}"
