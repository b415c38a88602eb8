"""The pages of a BSP's administrator."""

from allauth.core import ratelimit
from allauth.mfa.models import Authenticator
from django import forms
from django.contrib import messages
from django.core.exceptions import PermissionDenied, ValidationError
from django.db.models import Exists, OuterRef, QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone
from django.views.decorators.http import require_POST

from marketportal.accounts.access import person, roles
from marketportal.accounts.invitations import invite_and_report
from marketportal.accounts.models import BSP_ROLES, Role, User
from marketportal.accounts.people import add_person, change_person, remove_person, reset_colleague

_ROLES = (*BSP_ROLES, Role.FINANCE)


class PersonForm(forms.Form):
    name = forms.CharField(max_length=200, required=False)
    role = forms.ChoiceField(choices=[(role.value, role.label) for role in _ROLES])
    manages_people = forms.BooleanField(
        label="Administrator", required=False, help_text="Invites and removes people, as you do."
    )


class InvitationForm(PersonForm):
    email = forms.EmailField(max_length=254)
    field_order = ["email"]


def _own_people(request: HttpRequest) -> QuerySet[User]:
    if not person(request).manages_people:
        raise PermissionDenied
    apps = Authenticator.objects.filter(user=OuterRef("pk"), type=Authenticator.Type.TOTP)
    return person(request).company.people.filter(is_active=True).annotate(has_second_factor=Exists(apps))


def _colleague(request: HttpRequest, pk: int) -> User:
    return get_object_or_404(_own_people(request).exclude(pk=person(request).pk), pk=pk)


def _may_mail(request: HttpRequest) -> bool:
    return bool(ratelimit.consume(request, action="invite"))


@roles(*_ROLES)
def people(request: HttpRequest) -> HttpResponse:
    listed = _own_people(request)
    form = InvitationForm(request.POST if request.method == "POST" else None)
    if form.is_valid():
        if not _may_mail(request):
            return render(request, "429.html", status=429)
        try:
            invite_and_report(request, add_person(**form.cleaned_data, by=person(request)))
            return redirect("people")
        except ValidationError as error:
            form.add_error(None, error)
    return render(request, "accounts/people.html", {"people": listed, "form": form})


@roles(*_ROLES)
def colleague(request: HttpRequest, pk: int) -> HttpResponse:
    shown = _colleague(request, pk)
    form = PersonForm(request.POST if request.method == "POST" else None, initial=vars(shown))
    if form.is_valid():
        change_person(shown, **form.cleaned_data, by=person(request))
        messages.success(request, f"The changes to {shown} are saved.")
        return redirect("people")
    return render(request, "accounts/colleague.html", {"colleague": shown, "form": form})


@roles(*_ROLES)
@require_POST
def remove(request: HttpRequest, pk: int) -> HttpResponse:
    removed = _colleague(request, pk)
    remove_person(removed, by=person(request))
    messages.success(request, f"{removed} is removed. Their logins and API tokens have ended.")
    return redirect("people")


@roles(*_ROLES)
@require_POST
def reset(request: HttpRequest, pk: int) -> HttpResponse:
    chosen = _colleague(request, pk)
    if not _may_mail(request):
        return render(request, "429.html", status=429)
    invite_and_report(request, reset_colleague(chosen, by=person(request), now=timezone.now()))
    return redirect("people")
