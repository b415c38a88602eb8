from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import Q, QuerySet
from django.http import HttpRequest

from marketportal.accounts.access import person
from marketportal.accounts.models import Company, Role, User
from marketportal.accounts.operator_admin import OperatorAdmin
from settlement.forms import LegalDetailsForm
from settlement.models import LegalDetails


def _kept_by(operator: User) -> QuerySet[Company]:
    """Operators stand in only for a company that has no finance user to enter its own details."""
    with_finance = User.objects.filter(role=Role.FINANCE, is_active=True).values("company")
    companies = Company.objects.exclude(pk__in=with_finance)
    if operator.is_superuser:
        return companies
    return companies.filter(Q(pk=operator.company_id) | Q(connecting_tso=operator.company_id))


@admin.register(LegalDetails)
class LegalDetailsAdmin(OperatorAdmin[LegalDetails]):
    fields = ["company", *LegalDetailsForm.Meta.fields]
    list_display = ["company", "legal_name", "vat_number", "vat_percent", "reverse_charge"]
    search_fields = ["company__name", "legal_name"]

    def get_queryset(self, request: HttpRequest) -> QuerySet[LegalDetails]:
        return LegalDetails.objects.filter(company__in=_kept_by(person(request))).select_related("company")

    def may_change(self, operator: User, row: LegalDetails) -> bool:
        return _kept_by(operator).filter(pk=row.company_id).exists()

    def has_delete_permission(self, request: HttpRequest, obj: LegalDetails | None = None) -> bool:
        return False

    def get_readonly_fields(self, request: HttpRequest, obj: LegalDetails | None = None) -> list[str]:
        return ["company"] if obj else []

    def formfield_for_foreignkey(
        self, db_field: Any, request: HttpRequest, **kwargs: Any
    ) -> "forms.ModelChoiceField[Any] | None":
        return forms.ModelChoiceField(
            _kept_by(person(request)).filter(legal_details=None),
            help_text="A company that has a finance user enters its own details.",
        )
