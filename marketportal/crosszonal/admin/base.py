"""What the admin pages of a border's rows share."""

from datetime import date, timedelta
from typing import Any, ClassVar

from django import forms
from django.core.exceptions import ValidationError
from django.db.models import Q, QuerySet
from django.http import HttpRequest
from django.utils import timezone

from marketportal.accounts.access import person
from marketportal.accounts.models import User
from marketportal.accounts.operator_admin import M
from marketportal.crosszonal.models import Border
from marketportal.markets.admin.grid import DayForm
from marketportal.markets.admin.refusals import RefusingAdmin
from marketportal.markets.clock import Clock
from marketportal.markets.models import DatedValue
from marketportal.web import DateInput

ZONES = ["border__source", "border__target"]  # what a row needs to name its border


def next_gate_day() -> date:
    """The delivery day that operators work on: the gates for tomorrow close early in the morning."""
    return timezone.localdate() + timedelta(2)


class NextGateForm(DayForm):
    day = forms.DateField(label="Delivery day", widget=DateInput, initial=next_gate_day)


def own_borders(operator: User) -> QuerySet[Border]:
    own = Q(source__tso=operator.company) | Q(target__tso=operator.company)
    return Border.objects.all() if operator.is_superuser else Border.objects.filter(own)


def check_quarters(row: DatedValue) -> None:
    for name in ("start", "end") if row.start else ():
        if Clock.parse(getattr(row, name)).minutes % 15:
            raise ValidationError({name: "Choose a whole quarter of an hour."})


class BorderRowAdmin(RefusingAdmin[M]):
    """Either of a border's two TSOs manages its rows."""

    list_filter: ClassVar[Any] = ["border"]
    list_select_related = ZONES

    def may_change(self, operator: User, row: Any) -> bool:
        return bool(row.border.is_managed_by(operator))

    def get_changeform_initial_data(self, request: HttpRequest) -> dict[str, Any]:
        return {"first_day": next_gate_day(), "tso": person(request).company_id}

    def formfield_for_foreignkey(self, db_field: Any, request: HttpRequest, **kwargs: Any) -> Any:
        if db_field.name == "border":
            kwargs["queryset"] = own_borders(person(request))
        return super().formfield_for_foreignkey(db_field, request, **kwargs)
