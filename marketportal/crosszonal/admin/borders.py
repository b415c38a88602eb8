"""Borders and their limits."""

from typing import Any

from django.contrib import admin
from django.core.exceptions import ValidationError
from django.db.models import OuterRef, QuerySet, Subquery
from django.http import HttpRequest
from django.utils import timezone

from marketportal.accounts.access import person
from marketportal.accounts.models import User
from marketportal.accounts.operator_admin import OperatorAdmin
from marketportal.crosszonal.admin.base import ZONES, BorderRowAdmin, check_quarters
from marketportal.crosszonal.deadlines import check_limits_open, final_auction
from marketportal.crosszonal.default_limits import NOTICE, announce_default, check_default
from marketportal.crosszonal.models import Border, DefaultLimit, SecurityLimit
from marketportal.crosszonal.models.borders import DEFAULT_PERCENT
from marketportal.markets.admin.dated import WHEN, DatedColumns
from marketportal.markets.admin.offer import accept_offer, offer_context
from marketportal.markets.admin.refusals import RefusableForm
from tabular import InputError


@admin.register(Border)
class BorderAdmin(OperatorAdmin[Border]):
    fieldsets = [
        (
            None,
            {
                "fields": ["source", "target"],
                "description": "A border has two directions, and is part of each aFRR or mFRR market "
                "that has both of its zones. It carries nothing until it has NTC.",
            },
        )
    ]
    list_display = ["__str__", "tsos", "default_limit"]
    list_filter = ["source__tso"]
    own_choices = {"source": "tso"}

    def get_queryset(self, request: HttpRequest) -> QuerySet[Border]:
        defaults = DefaultLimit.objects.filter(border=OuterRef("pk"), first_day__lte=timezone.localdate())
        rows = super().get_queryset(request).select_related("source__tso", "target__tso")
        return rows.annotate(percent=Subquery(defaults.order_by("-first_day").values("percent")[:1]))

    @admin.display(description="TSOs")
    def tsos(self, row: Border) -> str:
        return ", ".join(dict.fromkeys([row.source.tso.name, row.target.tso.name]))

    @admin.display(description="default limit today")
    def default_limit(self, row: Any) -> str:
        return f"{row.percent or DEFAULT_PERCENT} %"

    def has_change_permission(self, request: HttpRequest, obj: Border | None = None) -> bool:
        return False

    def has_delete_permission(self, request: HttpRequest, obj: Border | None = None) -> bool:
        return obj is not None and obj.is_managed_by(person(request))

    def save_model(self, request: HttpRequest, obj: Border, form: Any, change: bool) -> None:
        obj.save()
        Border.objects.get_or_create(source=obj.target, target=obj.source)

    def get_deleted_objects(self, objs: Any, request: HttpRequest) -> Any:
        return super().get_deleted_objects(_both_directions(objs[0]), request)

    def delete_model(self, request: HttpRequest, obj: Border) -> None:
        _both_directions(obj).delete()


def _both_directions(border: Border) -> QuerySet[Border]:
    zones = [border.source, border.target]
    return Border.objects.filter(source__in=zones, target__in=zones)


class SecurityLimitForm(RefusableForm[SecurityLimit]):
    def check_row(self, row: SecurityLimit) -> None:
        check_quarters(row)
        if row.tso_id not in (row.border.source.tso_id, row.border.target.tso_id):
            raise ValidationError({"tso": f"{row.tso} is on neither side of {row.border}."})


@admin.register(SecurityLimit)
class SecurityLimitAdmin(DatedColumns, BorderRowAdmin[SecurityLimit]):
    form = SecurityLimitForm
    change_form_template = "markets/input_form.html"
    delete_confirmation_template = "markets/input_deletion.html"
    fieldsets = [
        (
            None,
            {
                "fields": ["border", "tso", "limit_percent", "max_percent", "reason"],
                "description": "To lift your earlier limit, add a row with both percentages empty.",
            },
        ),
        WHEN,
    ]
    list_display = ["border", "limit_percent", "max_percent", "first_day", "until", "hours", "tso", "reason"]
    list_select_related = [*ZONES, "tso"]
    own_choices = {"tso": "pk"}

    def may_change(self, operator: User, row: SecurityLimit) -> bool:
        return operator.acts_for(row.tso_id) and not final_auction(row.border, row.first_day, row.last_day)

    def refusal_context(self, request: HttpRequest, error: InputError) -> dict[str, Any]:
        return offer_context(request, error)

    def save_model(self, request: HttpRequest, obj: SecurityLimit, form: Any, change: bool) -> None:
        _check_in_time(request, obj, *SecurityLimit.objects.filter(pk=obj.pk))  # as it will be, and as it is
        obj.save()

    def delete_model(self, request: HttpRequest, obj: SecurityLimit) -> None:
        _check_in_time(request, obj)
        obj.delete()


def _check_in_time(request: HttpRequest, *rows: SecurityLimit) -> None:
    accept_offer(request)
    for row in rows:
        check_limits_open(row.border, row.first_day, row.last_day, now=timezone.now())


class DefaultLimitForm(RefusableForm[DefaultLimit]):
    def check_row(self, row: DefaultLimit) -> None:
        check_default(row, now=timezone.now())


@admin.register(DefaultLimit)
class DefaultLimitAdmin(BorderRowAdmin[DefaultLimit]):
    form = DefaultLimitForm
    fieldsets = [
        (
            None,
            {
                "fields": ["border", "percent", "first_day", "reason"],
                "description": "Saving announces it to the regulators and the public, and cannot be undone.",
            },
        )
    ]
    list_display = ["border", "percent", "first_day", "announced_at", "reason"]

    def may_change(self, operator: User, row: DefaultLimit) -> bool:
        return False

    def get_changeform_initial_data(self, request: HttpRequest) -> dict[str, Any]:
        return {"first_day": timezone.localdate() + NOTICE}

    def save_model(self, request: HttpRequest, obj: DefaultLimit, form: Any, change: bool) -> None:
        announce_default(obj, by=person(request), now=timezone.now())
