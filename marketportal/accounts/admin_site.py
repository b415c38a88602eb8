from typing import Any

from allauth.account.decorators import secure_admin_login
from django.contrib import admin
from django.http import HttpRequest, HttpResponse


class PortalAdminSite(admin.AdminSite):
    """The operators' site. Signing in happens through allauth, as for everybody."""

    site_header = site_title = "marketportal"
    index_title = "Operator's desk"

    def login(self, request: HttpRequest, extra_context: dict[str, Any] | None = None) -> HttpResponse:
        response: HttpResponse = secure_admin_login(super().login)(request, extra_context)
        return response
