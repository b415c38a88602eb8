"""Keeps operators and finance from every page until their login has shown a second factor."""

from collections.abc import Callable
from typing import Any

from allauth.mfa.models import Authenticator
from allauth.mfa.signals import authenticator_added, authenticator_removed, authenticator_used
from allauth.mfa.utils import is_mfa_enabled
from django.contrib.auth import logout
from django.contrib.auth.views import redirect_to_login
from django.dispatch import receiver
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse

from marketportal.accounts.models import User

# Kept per login: that a person has a second factor says nothing about who holds an older login.
SHOWN_BY = "second_factor_shown_by"
_ON_THE_WAY = ("mfa_activate_totp", "account_reauthenticate", "account_logout")


@receiver([authenticator_used, authenticator_added])
def _note_second_factor(request: HttpRequest, user: User, **_: Any) -> None:
    request.session[SHOWN_BY] = user.pk


@receiver(authenticator_removed)
def _forget_second_factor(request: HttpRequest, authenticator: Authenticator, **_: Any) -> None:
    if authenticator.type == Authenticator.Type.TOTP:
        request.session.pop(SHOWN_BY, None)


def require_second_factor(
    respond: Callable[[HttpRequest], HttpResponse],
) -> Callable[[HttpRequest], HttpResponse]:
    def middleware(request: HttpRequest) -> HttpResponse:
        user = request.user
        if isinstance(user, User) and user.needs_second_factor and request.session.get(SHOWN_BY) != user.pk:
            if is_mfa_enabled(user, [Authenticator.Type.TOTP]):
                logout(request)
                return redirect_to_login(request.get_full_path())
            if request.path not in map(reverse, _ON_THE_WAY):
                return redirect("mfa_activate_totp")
        return respond(request)

    return middleware
