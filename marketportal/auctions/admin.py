"""The operator's view of the auctions."""

from typing import Any

from django.conf import settings
from django.contrib import admin, messages
from django.core.exceptions import PermissionDenied
from django.db.models import Count, QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.template.response import TemplateResponse
from django.urls import URLPattern, path
from django.utils import timezone
from django.views.decorators.http import require_POST

from marketportal.accounts.access import person
from marketportal.accounts.operator_admin import ReadOnlyAdmin
from marketportal.auctions import tasks
from marketportal.auctions.gate import close_gate_for_training
from marketportal.auctions.models import Run
from marketportal.auctions.results import shortages
from marketportal.auctions.runs import AUTOMATIC_ATTEMPTS, is_ready
from marketportal.markets.admin.structure import takes_part
from marketportal.markets.models import Auction
from marketportal.web import download


class WhenFilter(admin.SimpleListFilter):
    title, parameter_name = "delivery", "when"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        return [("past", "Before today")]

    def queryset(self, request: HttpRequest, queryset: QuerySet[Auction]) -> QuerySet[Auction]:
        if self.value() == "past":
            return queryset.filter(delivery_date__lt=timezone.localdate()).order_by(
                "-delivery_date", "series"
            )
        return queryset.exclude(delivery_date__lt=timezone.localdate(), state=Auction.State.FINAL)

    def choices(self, changelist: Any) -> Any:
        default, *others = super().choices(changelist)
        return [{**default, "display": "From today"}, *others]


@admin.register(Auction)
class AuctionAdmin(ReadOnlyAdmin[Auction]):
    list_display = ["__str__", "status", "gate_opens_at", "gate_closes_at", "results_due_at"]
    list_filter = [WhenFilter, "series", "state"]

    @admin.display(ordering="state")
    def status(self, auction: Auction) -> str:
        return auction.status(timezone.now())

    def get_urls(self) -> list[URLPattern]:
        guard = self.admin_site.admin_view
        return [
            path("<int:pk>/close/", guard(require_POST(self.close)), name="close_gate"),
            path("<int:pk>/clear/", guard(require_POST(self.clear_again)), name="clear_again"),
            path("runs/<int:pk>/case.json", guard(self.run_file), {"part": "case"}, name="run_case"),
            path("runs/<int:pk>/result.json", guard(self.run_file), {"part": "result"}, name="run_result"),
            *super().get_urls(),
        ]

    def change_view(
        self, request: HttpRequest, object_id: str, form_url: str = "", extra_context: Any = None
    ) -> HttpResponse:
        auction, now = self.get_object(request, object_id), timezone.now()
        if auction is None:
            return super().change_view(request, object_id)
        runs = list(auction.runs.defer("case_json", "result_json"))
        member = takes_part(person(request), auction.market)
        stuck = is_ready(auction, now) and len(runs) >= AUTOMATIC_ATTEMPTS
        context = self.admin_site.each_context(request) | {
            "title": str(auction),
            "opts": self.opts,
            "auction": auction,
            "status": auction.status(now),
            "bids": auction.bids.live().aggregate(bids=Count("pk"), bsps=Count("bsp", distinct=True)),
            "runs": runs,
            "member": member,
            "may_close": member and settings.TRAINING_MODE and auction.takes_bids(now),
            "stuck": stuck,
            "shortages": shortages(auction, Run.final_of(auction).result()) if auction.is_final else [],
        }
        return TemplateResponse(request, "auctions/admin_auction.html", context)

    def close(self, request: HttpRequest, pk: int) -> HttpResponse:
        close_gate_for_training(self._own(request, pk), now=timezone.now())
        return redirect("admin:markets_auction_change", pk)

    def clear_again(self, request: HttpRequest, pk: int) -> HttpResponse:
        tasks.clear.delay(self._own(request, pk).pk, again=True)
        messages.info(request, "Another run is queued.")
        return redirect("admin:markets_auction_change", pk)

    def run_file(self, request: HttpRequest, pk: int, part: str) -> HttpResponse:
        run = get_object_or_404(Run.objects.exclude(**{f"{part}_json": ""}), pk=pk)
        auction = self._own(request, run.auction_id)
        name = f"{auction.series.code}-{auction.delivery_date}{'.result' if part == 'result' else ''}.json"
        return download(getattr(run, f"{part}_json"), name=name, content_type="application/json")

    def _own(self, request: HttpRequest, pk: int) -> Auction:
        auction = get_object_or_404(Auction, pk=pk)
        if not takes_part(person(request), auction.market):
            raise PermissionDenied
        return auction
