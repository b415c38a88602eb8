from django.contrib import admin
from django.utils.html import format_html_join

from marketportal.accounts.operator_admin import ReadOnlyAdmin
from marketportal.audit.models import Change


@admin.register(Change)
class ChangeAdmin(ReadOnlyAdmin[Change]):
    list_display = fields = ("at", "who", "kind", "action", "row", "before_and_after")
    list_filter = ["kind", ("operator", admin.RelatedOnlyFieldListFilter)]
    search_fields = ["row", "who"]
    date_hierarchy = "at"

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
