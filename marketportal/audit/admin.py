from datetime import datetime, time
from typing import Any

from django.apps import apps
from django.contrib import admin
from django.db.models import Q, QuerySet
from django.http import HttpRequest
from django.utils import timezone
from django.utils.html import format_html_join

from marketportal.accounts.access import person
from marketportal.accounts.operator_admin import ReadOnlyAdmin
from marketportal.accounts.recent_rows import recent
from marketportal.audit.models import Change

# Every operator reads these apps' rows. The rest name people, bids, obligations and bank accounts.
_COMMON_APPS = ("markets", "crosszonal", "participants")


_RECENT = recent(lambda day: Q(at__gte=timezone.make_aware(datetime.combine(day, time()))), unless="at__")


def _among_shown(name: str, field: str) -> type[admin.SimpleListFilter]:
    """Django's own filters would read the whole log for their choices."""

    class AmongShown(admin.SimpleListFilter):
        title = parameter_name = name

        def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
            days = _RECENT(request, dict(request.GET.lists()), Change, model_admin)
            shown: Any = days.queryset(request, model_admin.get_queryset(request))
            return [(each, each) for each in shown.order_by(field).values_list(field, flat=True).distinct()]

        def queryset(self, request: HttpRequest, queryset: QuerySet[Change]) -> QuerySet[Change]:
            return queryset.filter(**{field: self.value()}) if self.value() else queryset

    return AmongShown


@admin.register(Change)
class ChangeAdmin(ReadOnlyAdmin[Change]):
    list_display = fields = ("at", "who", "kind", "action", "row", "before_and_after")
    list_filter = [_RECENT, _among_shown("kind", "kind"), _among_shown("operator", "operator__email")]
    show_full_result_count = False
    search_fields = ["row", "who"]
    ordering = ["-at", "-pk"]
    date_hierarchy = "at"

    def get_queryset(self, request: HttpRequest) -> QuerySet[Change]:
        changes, operator = super().get_queryset(request), person(request)
        if operator.is_superuser:
            return changes
        common = [
            model._meta.verbose_name
            for app in _COMMON_APPS
            for model in apps.get_app_config(app).get_models()
        ]
        return changes.filter(Q(kind__in=common) | Q(operator__company=operator.company))

    def before_and_after(self, change: Change) -> str:
        lines = []
        for name in change.before | change.after:
            sides = [_shown(side[name]) for side in (change.before, change.after) if name in side]
            if sides != ["–"]:
                lines.append((name.replace("_", " "), " → ".join(sides)))
        return format_html_join("", '<div><span class="quiet">{}:</span> {}</div>', lines)


def _shown(value: object) -> str:
    return (
        "–"
        if value in (None, "", [])
        else ", ".join(map(str, value))
        if isinstance(value, list)
        else str(value)
    )
