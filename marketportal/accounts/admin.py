"""Companies, and inviting their people."""

from typing import Any

from django import forms
from django.contrib import admin, messages
from django.db.models import Q, QuerySet
from django.http import HttpRequest
from django.utils import timezone

from marketportal.accounts.access import person
from marketportal.accounts.invitations import invite_and_report
from marketportal.accounts.models import Company, User
from marketportal.accounts.operator_admin import OperatorAdmin


def _managed_companies(operator: User) -> QuerySet[Company]:
    if operator.is_superuser:
        return Company.objects.all()
    return Company.objects.filter(Q(pk=operator.company_id) | Q(connecting_tso=operator.company))


@admin.register(Company)
class CompanyAdmin(OperatorAdmin[Company]):
    list_display = ["name", "code", "kind", "connecting_tso"]
    list_filter = ["kind"]
    list_select_related = ["connecting_tso"]
    search_fields = ["name", "code"]
    own_choices = {"connecting_tso": "pk"}

    def may_change(self, operator: User, row: Company) -> bool:
        return operator.acts_for(row.connecting_tso_id or row.pk)

    def get_readonly_fields(self, request: HttpRequest, obj: Company | None = None) -> list[str]:
        return ["kind", "code"] if obj else []

    def formfield_for_choice_field(self, db_field: Any, request: HttpRequest, **kwargs: Any) -> Any:
        if db_field.name == "kind" and not person(request).is_superuser:
            kwargs["choices"] = [(Company.Kind.BSP.value, Company.Kind.BSP.label)]
        return super().formfield_for_choice_field(db_field, request, **kwargs)

    def get_changeform_initial_data(self, request: HttpRequest) -> dict[str, Any]:
        return {"kind": Company.Kind.BSP, "connecting_tso": person(request).company_id}


@admin.register(User)
class PersonAdmin(OperatorAdmin[User]):
    """Adding a person invites them. Nobody is deleted, since receipts name who sent them."""

    fields = ["email", "name", "company", "role", "manages_people", "is_active", "is_superuser"]
    list_display = ["email", "name", "company", "role", "manages_people", "is_active", "last_login"]
    list_filter = ["role", "is_active"]
    list_select_related = ["company"]
    search_fields = ["email", "name", "company__name"]
    actions = ["invite_again", "reset_sign_in"]

    def get_queryset(self, request: HttpRequest) -> QuerySet[User]:
        return super().get_queryset(request).filter(company__in=_managed_companies(person(request)))

    def may_change(self, operator: User, row: User) -> bool:
        return operator.is_superuser or not row.is_superuser

    def has_delete_permission(self, request: HttpRequest, obj: User | None = None) -> bool:
        return False

    def get_readonly_fields(self, request: HttpRequest, obj: User | None = None) -> list[str]:
        operator, fixed = person(request), ["email", "company"] if obj else []
        if obj == operator:
            return [*fixed, "role", "is_active", "is_superuser"]  # so that a TSO keeps an operator
        if operator.is_superuser:
            # Changing a removed person's address frees it for an invitation from another company.
            return ["company"] if obj and not obj.is_active else fixed
        return [*fixed, "is_superuser"]

    def formfield_for_foreignkey(
        self, db_field: Any, request: HttpRequest, **kwargs: Any
    ) -> "forms.ModelChoiceField[Any] | None":
        return super().formfield_for_foreignkey(
            db_field, request, queryset=_managed_companies(person(request))
        )

    def lookup_allowed(self, lookup: str, value: str, request: HttpRequest) -> bool:
        """A filter in the address could otherwise spell out a password's hash."""
        return not lookup.startswith("password") and super().lookup_allowed(lookup, value, request)

    def save_model(self, request: HttpRequest, obj: User, form: Any, change: bool) -> None:
        let_in = obj.is_active and (not change or "is_active" in form.changed_data)
        if let_in or not change:
            obj.set_unusable_password()
        super().save_model(request, obj, form, change)
        if let_in:
            invite_and_report(request, obj)

    @admin.action(description="Send the invitation again")
    def invite_again(self, request: HttpRequest, people: QuerySet[User]) -> None:
        for invited in people:
            if invited.is_invited:
                invite_and_report(request, invited)
            else:
                messages.warning(request, f"{invited} has accepted already, or is not active.")

    @admin.action(description="Reset the sign-in (lost second factor)")
    def reset_sign_in(self, request: HttpRequest, people: QuerySet[User]) -> None:
        operator, chosen = person(request), people.first()
        if chosen is None or people.count() > 1:
            messages.error(request, "Choose one person: a reset also ends their password and API tokens.")
        elif chosen == operator or not chosen.is_active or not self.may_change(operator, chosen):
            messages.error(request, f"You cannot reset the sign-in of {chosen}.")
        else:
            chosen.reset_sign_in(now=timezone.now())
            invite_and_report(request, chosen)
