"""The pages on which people make and revoke tokens, and read the API's description."""

from datetime import timedelta
from functools import cache
from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone
from django.views.decorators.http import require_POST, require_safe
from drf_spectacular.generators import SchemaGenerator

from marketportal.accounts.access import person, roles
from marketportal.accounts.models import Role
from marketportal.api.models import Token

MAX_TOKENS = 20


class TokenForm(forms.Form):
    name = forms.CharField(max_length=100, help_text="The program that will use it.")
    days = forms.TypedChoiceField(
        label="Expires after", coerce=int, choices=[(n, f"{n} days") for n in (7, 30, 90, 365)], initial=90
    )


@roles(*Role)
def tokens(request: HttpRequest) -> HttpResponse:
    user, secret = person(request), None
    valid = Token.objects.filter(user=user, expiry__gt=timezone.now())
    form = TokenForm(request.POST if request.method == "POST" else None)
    if form.is_valid() and valid.count() >= MAX_TOKENS:
        form.add_error(None, f"You have {MAX_TOKENS} tokens. Revoke one first.")
    if form.is_valid():
        # Shown in this answer and not after a redirect, which would have to store it.
        _, secret = Token.objects.create(
            user=user, name=form.cleaned_data["name"], expiry=timedelta(form.cleaned_data["days"])
        )
        form = TokenForm()
    return render(request, "api/tokens.html", {"tokens": valid, "form": form, "secret": secret})


@roles(*Role)
@require_POST
def revoke_token(request: HttpRequest, key: str) -> HttpResponse:
    token = get_object_or_404(Token, user=person(request), token_key=key)
    token.delete()
    messages.success(request, f"The token “{token}” is revoked.")
    return redirect("tokens")


@require_safe
def docs(request: HttpRequest) -> HttpResponse:
    return render(request, "api/docs.html")


@require_safe
def openapi(request: HttpRequest) -> HttpResponse:
    return JsonResponse(_description())


@cache  # anyone may ask for it, and it is slow to make
def _description() -> Any:
    return SchemaGenerator().get_schema(public=True)  # type: ignore[no-untyped-call]
