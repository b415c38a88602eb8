"""Who may open a page."""

from collections.abc import Callable
from functools import wraps
from typing import Any, cast

from django.contrib.auth.decorators import login_required
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponseBase
from django.views.decorators.cache import never_cache

from marketportal.accounts.models import Role, User

View = Callable[..., HttpResponseBase]


def person(request: HttpRequest) -> User:
    """The signed-in person, behind `roles` or in the admin."""
    return cast(User, request.user)


def roles(*allowed: Role) -> Callable[[View], View]:
    """Only these roles get in. The view itself keeps to the rows of the person's company."""

    def protect(view: View) -> View:
        @wraps(view)
        def protected(request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponseBase:
            if person(request).role not in allowed:
                raise PermissionDenied
            return view(request, *args, **kwargs)

        return never_cache(login_required(protected))

    return protect
