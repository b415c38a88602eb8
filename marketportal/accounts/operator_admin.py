"""The base of every admin page: an operator reads all rows, and changes only its own TSO's."""

from typing import Any, TypeVar

from django import forms
from django.contrib import admin
from django.db import models
from django.http import HttpRequest

from marketportal.accounts.access import person
from marketportal.accounts.models import User

M = TypeVar("M", bound=models.Model)


class OperatorForm(forms.ModelForm[M]):
    operator: User  # set by `OperatorAdmin`


class OperatorAdmin(admin.ModelAdmin[M]):
    # For a relation's field name, the lookup from the related row to its TSO. Others' rows are not offered.
    own_choices: dict[str, str] = {}
    # Deleting in bulk would skip the checks of a single row.
    actions: Any = None
    view_on_site = False
    empty_value_display = "–"

    def may_change(self, operator: User, row: M) -> bool:
        """Whether the row is this operator's to manage."""
        return operator.is_superuser

    def has_change_permission(self, request: HttpRequest, obj: M | None = None) -> bool:
        operator = person(request)
        return operator.is_staff and (obj is None or self.may_change(operator, obj))

    def has_delete_permission(self, request: HttpRequest, obj: M | None = None) -> bool:
        return obj is not None and self.has_change_permission(request, obj)

    def get_form(
        self, request: HttpRequest, obj: M | None = None, change: bool = False, **kwargs: Any
    ) -> "type[forms.ModelForm[M]]":
        form: Any = super().get_form(request, obj, change, **kwargs)  # a new class for each request
        form.operator = person(request)
        return form  # type: ignore[no-any-return]

    def formfield_for_dbfield(
        self, db_field: "models.Field[Any, Any]", request: HttpRequest, **kwargs: Any
    ) -> forms.Field | None:
        field = super().formfield_for_dbfield(db_field, request, **kwargs)
        if isinstance(field, forms.ModelChoiceField) and field.queryset is not None:
            field.widget = getattr(field.widget, "widget", field.widget)  # no icons that edit the choices
            rows, operator = field.queryset, person(request)
            if db_field.name in self.own_choices and not operator.is_superuser:
                rows = rows.filter(**{self.own_choices[db_field.name]: operator.company_id})
            field.queryset = rows
        return field


class ReadOnlyAdmin(OperatorAdmin[M]):
    """For rows that only the portal writes."""

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def has_change_permission(self, request: HttpRequest, obj: M | None = None) -> bool:
        return False
