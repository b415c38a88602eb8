"""Who may call the API.

A view states `roles`, those who may read, and if it takes anything in, `sender_roles`. One that states
neither is closed to all. The view itself keeps to the rows of the caller's company.
"""

from datetime import datetime
from typing import TYPE_CHECKING, Any, cast

from allauth.account.adapter import get_adapter
from django.conf import settings
from django.core.cache import cache
from django.utils import timezone
from knox.auth import TokenAuthentication
from rest_framework.exceptions import AuthenticationFailed, Throttled
from rest_framework.permissions import SAFE_METHODS, BasePermission
from rest_framework.request import Request

from marketportal.accounts.models import User

if TYPE_CHECKING:
    from rest_framework.views import APIView  # which imports this module, through the settings


def caller(request: Request) -> User:
    """The person whose token came with the request."""
    return cast(User, request.user)


def _count_bad_token(request: Request, *, now: datetime) -> None:
    """Good tokens from the same address still get in: one broken program must not stop an office's bids."""
    key = f"bad-tokens:{now:%H%M}:{get_adapter().get_client_ip(request)}"
    count = cache.get(key, 0)
    if count >= settings.API_BAD_TOKENS_PER_MINUTE:
        raise Throttled(wait=60 - now.second)
    cache.set(key, count + 1, timeout=60)


class BearerToken(TokenAuthentication):  # type: ignore[misc]  # knox has no annotations
    def authenticate(self, request: Request) -> Any:
        try:
            return super().authenticate(request)
        except AuthenticationFailed:
            _count_bad_token(request, now=timezone.now())
            raise

    def authenticate_credentials(self, token: bytes) -> Any:
        refusal = AuthenticationFailed("The token is unknown, revoked or expired.")
        if not token.isalnum():  # knox fails on bytes that are not UTF-8, and PostgreSQL on a NUL
            raise refusal
        try:
            return super().authenticate_credentials(token)
        except AuthenticationFailed:
            raise refusal from None


class HasRole(BasePermission):
    message = "The role of this token's owner does not allow this."

    def has_permission(self, request: Request, view: "APIView") -> bool:
        if not request.user.is_authenticated:
            return False
        sending = request.method not in SAFE_METHODS and request.method in view.allowed_methods
        return caller(request).role in getattr(view, "sender_roles" if sending else "roles", ())
