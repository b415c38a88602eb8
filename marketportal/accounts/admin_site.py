from typing import Any

from allauth.account.decorators import secure_admin_login
from django.contrib import admin
from django.http import HttpRequest, HttpResponse
from django.urls import URLPattern, URLResolver

# The first two skip the limit on guessing a password. The last tells the address of any company's row.
_LEFT_OUT = {"password_change", "password_change_done", "view_on_site"}


class PortalAdminSite(admin.AdminSite):
    """The operators' site. Signing in happens through allauth, as for everybody."""

    site_header = site_title = "marketportal"
    index_title = "Operator's desk"

    def register(self, model_or_iterable: Any, admin_class: Any = None, **options: Any) -> None:
        """Leave out the pages that libraries register, where any operator could change anybody's login."""
        if admin_class is not None and hasattr(admin_class, "may_change"):
            super().register(model_or_iterable, admin_class, **options)

    def get_urls(self) -> list[URLPattern | URLResolver]:
        return [url for url in super().get_urls() if getattr(url, "name", None) not in _LEFT_OUT]

    def login(self, request: HttpRequest, extra_context: dict[str, Any] | None = None) -> HttpResponse:
        response: HttpResponse = secure_admin_login(super().login)(request, extra_context)
        return response
