"""The one filter set, for the page and for the API."""

from datetime import date

from django import forms
from django.db.models import Q, QuerySet
from django_filters import rest_framework as filters
from drf_spectacular.utils import extend_schema_field

from marketportal.markets.models import Market
from settlement.models import Invoice


class _MonthField(forms.DateField):
    input_formats = ["%Y-%m"]
    default_error_messages = {"invalid": "Write a month as 2027-01."}


@extend_schema_field({"type": "string", "example": "2027-01"})
class _MonthFilter(filters.Filter):  # type: ignore[misc]  # django-filter has no annotations
    field_class = _MonthField


class InvoiceFilter(filters.FilterSet):  # type: ignore[misc]
    month = _MonthFilter(help_text="The month of delivery.", widget=forms.HiddenInput)
    market = filters.ModelChoiceFilter(queryset=Market.objects.all(), to_field_name="code", empty_label="All")
    kind = filters.ChoiceFilter(choices=Invoice.Kind.choices, empty_label="All")
    status = filters.ChoiceFilter(choices=Invoice.Status.choices, empty_label="All")
    search = filters.CharFilter(method="containing", label="Number or company", max_length=200)

    def containing(self, invoices: QuerySet[Invoice], name: str, text: str) -> QuerySet[Invoice]:
        named = Q(supplier__name__icontains=text) | Q(customer__name__icontains=text)
        return invoices.filter(named | Q(number__icontains=text))

    @property
    def chosen_month(self) -> date | None:
        self.is_valid()
        return getattr(self.form, "cleaned_data", {}).get("month")
