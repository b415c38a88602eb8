"""Pages of our own under a model's list in the admin."""

from typing import Any, cast

from django.contrib import admin
from django.http import HttpRequest, HttpResponse
from django.template.response import TemplateResponse
from django.urls import URLPattern, path, reverse
from django.views import View

from marketportal.accounts.access import person
from marketportal.accounts.models import User
from marketportal.accounts.operator_admin import M, OperatorAdmin


class AdminPage(View):
    """Open to every operator. The page itself keeps to what that operator may change."""

    title: str
    template_name: str
    intro = ""
    model_admin = cast("admin.ModelAdmin[Any]", None)  # set by `AdminWithPages`

    @property
    def operator(self) -> User:
        return person(self.request)

    @property
    def list_url(self) -> str:
        opts = self.model_admin.opts
        return reverse(f"admin:{opts.app_label}_{opts.model_name}_changelist")

    def render(self, *, status: int = 200, **context: Any) -> HttpResponse:
        shared = self.model_admin.admin_site.each_context(self.request)
        own = {"page": self, "title": self.title, "opts": self.model_admin.opts}
        return TemplateResponse(self.request, self.template_name, shared | own | context, status=status)


class AdminWithPages(OperatorAdmin[M]):
    """Each page gets a button above the list, and the URL name `admin:APP_MODEL_SLUG`."""

    pages: dict[str, type[AdminPage]] = {}
    change_list_template = "markets/list_with_pages.html"

    def get_urls(self) -> list[URLPattern]:
        own = [
            path(
                f"{slug}/",
                self.admin_site.admin_view(page.as_view(model_admin=self)),
                name=f"{self.opts.app_label}_{self.opts.model_name}_{slug}",
            )
            for slug, page in self.pages.items()
        ]
        return [*own, *super().get_urls()]

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> HttpResponse:
        buttons = {f"{slug}/": page.title for slug, page in self.pages.items()}
        return super().changelist_view(request, {"page_buttons": buttons} | (extra_context or {}))
