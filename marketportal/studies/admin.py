"""The list of studies, and one study's progress or outcome."""

from typing import Any

import msgspec
from django.contrib import admin
from django.db.models import QuerySet
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.template.response import TemplateResponse
from django.urls import URLPattern, path
from django.utils import timezone
from django.views.decorators.http import require_POST

from marketportal.accounts.access import person
from marketportal.accounts.operator_admin import ReadOnlyAdmin
from marketportal.markets.admin.pages import AdminWithPages
from marketportal.studies.forms import key_of
from marketportal.studies.models import StoredSection, Study, Workbook
from marketportal.studies.ordering import cancel_study, may_cancel, visible_to
from marketportal.studies.report import ShownSection
from marketportal.studies.starting import JointPage, MonitoringPage, WhatIfPage
from marketportal.studies.what_if.changes import changes_of
from marketportal.web import download, reporting_faults


@admin.register(Study)
class StudyAdmin(AdminWithPages[Study], ReadOnlyAdmin[Study]):
    pages = {"what-if": WhatIfPage, "joint": JointPage, "monitoring": MonitoringPage}
    list_display = ["__str__", "kind", "in_markets", "delivery", "state", "requested_by", "requested_at"]
    list_filter = ["kind", "state"]
    list_select_related = ["requested_by"]
    search_fields = ["name"]

    def get_queryset(self, request: HttpRequest) -> QuerySet[Study]:
        return visible_to(person(request)).prefetch_related("markets")

    @admin.display(description="markets")
    def in_markets(self, study: Study) -> str:
        return study.market_names

    @admin.display(description="delivery days", ordering="first_day")
    def delivery(self, study: Study) -> str:
        return study.span

    def get_urls(self) -> list[URLPattern]:
        guard = self.admin_site.admin_view
        return [
            path("<int:pk>/cancel/", guard(require_POST(self.cancel)), name="cancel_study"),
            path("<int:pk>/workbook.xlsx", guard(self.workbook), name="study_workbook"),
            *super().get_urls(),
        ]

    def change_view(
        self, request: HttpRequest, object_id: str, form_url: str = "", extra_context: Any = None
    ) -> HttpResponse:
        study = self.get_object(request, object_id)
        if study is None:
            raise Http404
        context = self.admin_site.each_context(request) | {
            "title": str(study),
            "opts": self.opts,
            "study": study,
            "changes": changes_of(study),
            "markets_key": key_of(list(study.markets.all())),
            "days_done": study.studied_days.count(),
            "may_cancel": may_cancel(study, person(request)),
        }
        if study.state == Study.State.DONE:
            details = dict(study.sections.exclude(position=0).values_list("position", "title"))
            chosen = next((each for each in details if str(each) == request.GET.get("detail")), 1)
            shown = {
                each.position: _section(each) for each in study.sections.filter(position__in=(0, chosen))
            }
            context |= {
                "overview": shown[0],
                "details": details,
                "chosen": chosen,
                "detail": shown.get(chosen),
            }
        return TemplateResponse(request, "studies/study.html", context)

    def cancel(self, request: HttpRequest, pk: int) -> HttpResponse:
        study = get_object_or_404(visible_to(person(request)), pk=pk)
        with reporting_faults(request, success="The study is cancelled."):
            cancel_study(study, operator=person(request), now=timezone.now())
        return redirect("admin:studies_study_change", pk)

    def workbook(self, request: HttpRequest, pk: int) -> HttpResponse:
        study = get_object_or_404(visible_to(person(request)), pk=pk)
        content = bytes(get_object_or_404(Workbook, study=study).content)
        return download(content, name=f"study-{pk}-{study.kind.replace('_', '-')}-{study.first_day}.xlsx")


def _section(stored: StoredSection) -> ShownSection:
    return msgspec.json.decode(stored.section_json, type=ShownSection)
