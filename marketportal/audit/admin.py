from django.apps import apps
from django.contrib import admin
from django.db.models import Q, QuerySet
from django.http import HttpRequest
from django.utils.html import format_html_join

from marketportal.accounts.access import person
from marketportal.accounts.operator_admin import ReadOnlyAdmin
from marketportal.audit.models import Change

# Every operator reads these apps' rows. The rest name people, bids, obligations and bank accounts.
_COMMON_APPS = ("markets", "crosszonal", "participants")


@admin.register(Change)
class ChangeAdmin(ReadOnlyAdmin[Change]):
    list_display = fields = ("at", "who", "kind", "action", "row", "before_and_after")
    list_filter = ["kind", ("operator", admin.RelatedOnlyFieldListFilter)]
    search_fields = ["row", "who"]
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
