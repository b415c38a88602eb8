"""A run's figures and files, and two runs side by side."""

from typing import Any

from django.contrib import admin, messages
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.template.response import TemplateResponse
from django.urls import URLPattern, path

from marketportal.accounts.access import person
from marketportal.accounts.operator_admin import ReadOnlyAdmin
from marketportal.auctions.admin.access import own_auction
from marketportal.auctions.comparison import Cell, area_changes, area_figures, award_changes
from marketportal.auctions.models import Run
from marketportal.auctions.shortages import shortages
from marketportal.markets.membership import own_markets
from marketportal.web import download, page_of


@admin.register(Run)
class RunAdmin(ReadOnlyAdmin[Run]):
    list_display = ["__str__", "state", "started_at", "ended_at", "cost"]
    list_filter = ["state", "auction__series"]
    list_select_related = ["auction__series"]
    ordering = ["-pk"]

    def get_queryset(self, request: HttpRequest) -> QuerySet[Run]:
        return Run.objects.brief().filter(auction__series__market__in=own_markets(person(request)))

    def get_urls(self) -> list[URLPattern]:
        guard = self.admin_site.admin_view
        return [
            path("<int:pk>/case.json", guard(self.file), {"part": "case"}, name="run_case"),
            path("<int:pk>/result.json", guard(self.file), {"part": "result"}, name="run_result"),
            path("compare/<int:auction_id>/", guard(self.compare), name="compare_runs"),
            *super().get_urls(),
        ]

    def change_view(
        self, request: HttpRequest, object_id: str, form_url: str = "", extra_context: Any = None
    ) -> HttpResponse:
        run = self.get_object(request, object_id)
        if run is None:
            return super().change_view(request, object_id)
        auction = run.auction
        if run.cost is None:
            return redirect("admin:markets_auction_change", auction.pk)
        case, result = run.case(), run.result()
        figures = area_figures(case, result)
        tables = {
            product: [
                (period, [figures.get(Cell(code, area, index)) for area in auction.areas])
                for index, period in enumerate(auction.periods)
            ]
            for code, product in auction.products.items()
        }
        context = {"runs": [run], "tables": tables, "shortages": shortages(auction, result)}
        return self._page(request, "run", f"Run {run.pk}", auction=auction, **context)

    def compare(self, request: HttpRequest, auction_id: int) -> HttpResponse:
        auction = own_auction(request, auction_id)
        chosen = request.GET.getlist("run")
        runs = [run for run in auction.runs.brief().exclude(cost=None) if str(run.pk) in chosen]
        if len(runs) != 2:
            messages.error(request, "Tick two runs to compare.")
            return redirect("admin:markets_auction_change", auction.pk)
        context = {
            "runs": runs,
            "areas": [(cell, auction.periods[cell.period], *both) for cell, *both in area_changes(*runs)],
            "page": page_of(request, award_changes(*runs), size=500),
        }
        return self._page(
            request, "comparison", f"Runs {runs[0].pk} and {runs[1].pk}", auction=auction, **context
        )

    def file(self, request: HttpRequest, pk: int, part: str) -> HttpResponse:
        run = get_object_or_404(Run.objects.brief().exclude(**{f"{part}_json": ""}), pk=pk)
        auction = own_auction(request, run.auction_id)
        suffix = ".result.json" if part == "result" else ".json"
        name = f"{auction.series.code}-{auction.delivery_date}-run-{pk}{suffix}"
        return download(getattr(run, f"{part}_json"), name=name, content_type="application/json")

    def _page(self, request: HttpRequest, template: str, title: str, **context: Any) -> HttpResponse:
        context |= self.admin_site.each_context(request) | {"title": title, "opts": self.opts}
        return TemplateResponse(request, f"auctions/admin/{template}.html", context)
