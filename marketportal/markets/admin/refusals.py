"""Showing in an admin form what can only be found out while saving."""

from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse, HttpResponseRedirect

from marketportal.accounts.operator_admin import M, OperatorForm
from marketportal.markets.admin.pages import AdminWithPages
from tabular import InputError


class RefusableForm(OperatorForm[M]):
    refusal: InputError | None = None

    def check_row(self, row: Any) -> None:
        """Raise ValidationError where a row with sound fields cannot be stored."""

    def _post_clean(self) -> None:
        super()._post_clean()  # type: ignore[misc]
        for fault in self.refusal.faults if self.refusal else ():
            self.add_error(None, fault.cause)
        if not self.errors:
            try:
                self.check_row(self.instance)
            except forms.ValidationError as error:
                self.add_error(None, error)


class RefusingAdmin(AdminWithPages[M]):
    """Saving or deleting may raise InputError. The admin's transaction is then undone, and it says why.

    Its form is a `RefusableForm`.
    """

    def refusal_context(self, request: HttpRequest, error: InputError) -> dict[str, Any]:
        return {}

    def get_form(
        self, request: HttpRequest, obj: M | None = None, change: bool = False, **kwargs: Any
    ) -> "type[forms.ModelForm[M]]":
        form: Any = super().get_form(request, obj, change, **kwargs)
        form.refusal = getattr(request, "refusal", None)
        return form  # type: ignore[no-any-return]

    def changeform_view(
        self,
        request: HttpRequest,
        object_id: str | None = None,
        form_url: str = "",
        extra_context: Any = None,
    ) -> HttpResponse:
        try:
            return super().changeform_view(request, object_id, form_url, extra_context)
        except InputError as error:
            request.refusal = error  # type: ignore[attr-defined]
            return super().changeform_view(request, object_id, form_url, self.refusal_context(request, error))

    def delete_view(self, request: HttpRequest, object_id: str, extra_context: Any = None) -> HttpResponse:
        try:
            return super().delete_view(request, object_id, extra_context)
        except InputError as error:
            messages.error(request, f"Nothing was deleted. {error}")
            if context := self.refusal_context(request, error):
                request.POST = type(request.POST)()  # the admin asks again, where nothing was posted
                return super().delete_view(request, object_id, context)
            return HttpResponseRedirect("../change/")
