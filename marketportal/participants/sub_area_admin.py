"""Sub-areas, and which prequalified units lie in them."""

from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import Q
from django.http import HttpRequest, HttpResponse
from django.utils import timezone

from marketportal.accounts.access import person
from marketportal.accounts.models import User
from marketportal.accounts.operator_admin import OperatorAdmin, OperatorForm
from marketportal.markets.models import SubArea
from marketportal.participants.models import Prequalification
from marketportal.participants.prequalification import place_units


def _label(unit: Prequalification) -> str:
    return f"{unit.bsp}, {unit}"


class SubAreaForm(OperatorForm[SubArea]):
    units = forms.ModelMultipleChoiceField(
        Prequalification.objects.none(),
        required=False,
        widget=forms.CheckboxSelectMultiple,
        label="Units and groups in it",
        help_text="The area's approved ones that lie in no other sub-area. Their BSPs are told of a change.",
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        field: Any = self.fields["units"]
        if self.instance.pk:
            free = Q(sub_area=None, area=self.instance.area, status=Prequalification.Status.APPROVED)
            units = Prequalification.objects.filter(free | Q(sub_area=self.instance))
            field.queryset = units.select_related("bsp", "product", "area").order_by("bsp", "name", "product")
            field.initial, field.label_from_instance = list(units.filter(sub_area=self.instance)), _label


@admin.register(SubArea)
class SubAreaAdmin(OperatorAdmin[SubArea]):
    form = SubAreaForm
    list_display = ["code", "area", "description"]
    list_select_related = ["area"]
    own_choices = {"area": "tso"}

    def may_change(self, operator: User, row: SubArea) -> bool:
        return operator.acts_for(row.area.tso_id)

    def get_fields(self, request: HttpRequest, obj: SubArea | None = None) -> Any:
        units = ["units" if self.has_change_permission(request, obj) else "members"] if obj else []
        return ["area", "code", "description", *units]

    def get_readonly_fields(self, request: HttpRequest, obj: SubArea | None = None) -> list[str]:
        return ["area", "code", "members"] if obj else []

    def save_related(self, request: HttpRequest, form: Any, formsets: Any, change: bool) -> None:
        place_units(form.instance, form.cleaned_data["units"], by=person(request), now=timezone.now())

    def response_add(self, request: HttpRequest, obj: SubArea, post_url_continue: Any = None) -> HttpResponse:
        """Go on to choosing its units."""
        if "_addanother" not in request.POST:
            posted: Any = request.POST.copy()
            posted["_continue"] = "yes"
            request.POST = posted
        return super().response_add(request, obj, post_url_continue)

    @admin.display(description="units and groups in it")
    def members(self, row: SubArea) -> str:
        units = Prequalification.objects.filter(sub_area=row).select_related("bsp", "product", "area")
        return "\n".join(map(_label, units)) or "None"
