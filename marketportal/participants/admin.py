from typing import Any

from django.contrib import admin
from django.http import HttpRequest
from django.utils import timezone

from marketportal.accounts.access import person
from marketportal.accounts.models import User
from marketportal.accounts.operator_admin import OperatorAdmin
from marketportal.participants.models import Prequalification
from marketportal.participants.prequalification import decide
from marketportal.participants.sub_area_admin import SubAreaAdmin

__all__ = ["PrequalificationAdmin", "SubAreaAdmin"]


@admin.register(Prequalification)
class PrequalificationAdmin(OperatorAdmin[Prequalification]):
    fieldsets = [
        ("Application", {"fields": ["bsp", "name", "kind", "product", "area"]}),
        (
            "Decision",
            {
                "fields": [
                    "status",
                    "reason",
                    "mw",
                    "sub_area",
                    ("valid_from", "valid_to"),
                    ("decided_by", "decided_at"),
                ]
            },
        ),
    ]
    readonly_fields = ["bsp", "name", "kind", "product", "area", "decided_by", "decided_at"]
    radio_fields = {"status": admin.HORIZONTAL}
    list_display = ["name", "bsp", "product", "area", "sub_area", "mw", "valid_from", "valid_to", "status"]
    list_filter = ["status", "product", "area"]
    list_select_related = ["bsp", "product", "area", "sub_area__area"]
    search_fields = ["name", "bsp__name"]
    own_choices = {"sub_area": "area__tso"}

    def may_change(self, operator: User, row: Prequalification) -> bool:
        return operator.acts_for(row.area.tso_id)

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def has_delete_permission(self, request: HttpRequest, obj: Prequalification | None = None) -> bool:
        return False

    def save_model(self, request: HttpRequest, obj: Prequalification, form: Any, change: bool) -> None:
        if form.has_changed():
            decide(obj, by=person(request), now=timezone.now())
