"""Single sign-on. A provider vouches for an address, and the portal alone decides whose it is."""

import logging
from typing import Any

import requests
from allauth.core.exceptions import ImmediateHttpResponse
from allauth.socialaccount.adapter import DefaultSocialAccountAdapter
from allauth.socialaccount.models import SocialLogin
from allauth.socialaccount.providers.base import AuthProcess
from allauth.socialaccount.providers.openid_connect import views
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect

from marketportal.accounts.models import User

logger = logging.getLogger(__name__)

_FAILED = "Single sign-on did not succeed. Try again, or sign in with your password."


class InvitedOnlyAdapter(DefaultSocialAccountAdapter):  # type: ignore[misc]
    def is_open_for_signup(self, request: HttpRequest, sociallogin: SocialLogin) -> bool:
        return False

    def pre_social_login(self, request: HttpRequest, sociallogin: SocialLogin) -> None:
        """Decided afresh at each sign-in. No link to the provider is stored, so none outlives a removal."""
        app, claims = sociallogin.provider.app, sociallogin.account.extra_data
        if claims.get("id_token", {}).get("sub") != claims["userinfo"]["sub"]:  # Core 1.0, section 5.3.2
            raise ImmediateHttpResponse(_refused(request, _FAILED))
        # Lower case turns some letters from outside ASCII into those of another person's address.
        plain = str(claims["userinfo"].get("email")).isascii()
        addresses = [each.email.lower() for each in sociallogin.email_addresses if each.verified and plain]
        if not addresses:
            raise ImmediateHttpResponse(_refused(request, f"{app.name} has not verified your address."))
        people = User.objects.filter(is_active=True, company__code__in=app.settings["companies"])
        sociallogin.user = people.filter(email=addresses[0]).first()
        if sociallogin.user is None:
            refusal = f"{addresses[0]} is not invited to sign in with {app.name}."
            raise ImmediateHttpResponse(_refused(request, refusal))
        sociallogin.state["process"] = AuthProcess.LOGIN

    def on_authentication_error(
        self, request: HttpRequest, provider: Any, exception: Exception | None = None, **_: Any
    ) -> None:
        if exception:
            logger.warning("Single sign-on with %s failed: %s", provider.name, exception)
        raise ImmediateHttpResponse(_refused(request, _FAILED))


def _refused(request: HttpRequest, why: str) -> HttpResponse:
    messages.error(request, why)
    return redirect("account_login")


def step(request: HttpRequest, provider_id: str, *, returning: bool) -> HttpResponse:
    """To the provider, or back from it. allauth does not expect its description to be out of reach."""
    try:
        response: HttpResponse = (views.callback if returning else views.login)(request, provider_id)
    except requests.RequestException as error:
        logger.warning("The single sign-on provider %s cannot be reached: %s", provider_id, error)
        return _refused(request, _FAILED)
    return response
