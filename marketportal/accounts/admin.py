"""Companies, and inviting their people."""

from typing import Any

from django import forms
from django.contrib import admin, messages
from django.db.models import Q, QuerySet
from django.http import HttpRequest

from marketportal.accounts.access import person
from marketportal.accounts.invitations import send_invitation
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

    fields = ["email", "name", "company", "role", "is_active", "is_superuser"]
    list_display = ["email", "name", "company", "role", "is_active", "last_login"]
    list_filter = ["role", "is_active"]
    list_select_related = ["company"]
    search_fields = ["email", "name", "company__name"]
    actions = ["invite_again"]

    def get_queryset(self, request: HttpRequest) -> QuerySet[User]:
        return super().get_queryset(request).filter(company__in=_managed_companies(person(request)))

    def may_change(self, operator: User, row: User) -> bool:
        return operator.is_superuser or not row.is_superuser

    def has_delete_permission(self, request: HttpRequest, obj: User | None = None) -> bool:
        return False

    def get_readonly_fields(self, request: HttpRequest, obj: User | None = None) -> list[str]:
        fixed = ["email", "company"] if obj else []
        return fixed if person(request).is_superuser else [*fixed, "is_superuser"]

    def formfield_for_foreignkey(
        self, db_field: Any, request: HttpRequest, **kwargs: Any
    ) -> "forms.ModelChoiceField[Any] | None":
        return super().formfield_for_foreignkey(
            db_field, request, queryset=_managed_companies(person(request))
        )

    def save_model(self, request: HttpRequest, obj: User, form: Any, change: bool) -> None:
        if not change:
            obj.set_unusable_password()
        super().save_model(request, obj, form, change)
        if not change:
            self._invite(request, obj)

    @admin.action(description="Send the invitation again")
    def invite_again(self, request: HttpRequest, people: QuerySet[User]) -> None:
        for invited in people:
            if invited.is_active and not invited.has_usable_password():
                self._invite(request, invited)
            else:
                messages.warning(request, f"{invited} has accepted already, or is not active.")

    def _invite(self, request: HttpRequest, invited: User) -> None:
        try:
            send_invitation(invited)
        except OSError as error:
            messages.error(
                request, f"The invitation to {invited} was not sent ({error}). Send it again later."
            )
        else:
            messages.info(request, f"An invitation is on its way to {invited}.")
