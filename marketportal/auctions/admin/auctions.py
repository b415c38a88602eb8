"""An auction's page for the operators, and what they can do there."""

from typing import Any

from django import forms
from django.conf import settings
from django.contrib import admin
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
from marketportal.auctions.admin.access import own_auction
from marketportal.auctions.approval import active_holds, approve_result, holds_lapse_at, lift_hold, place_hold
from marketportal.auctions.board import outlook
from marketportal.auctions.gate import close_gate_for_training
from marketportal.auctions.models import Run
from marketportal.auctions.operators import tsos_of
from marketportal.auctions.run_states import clear_again
from marketportal.auctions.shortages import shortages
from marketportal.markets.membership import takes_part
from marketportal.markets.models import Auction
from marketportal.web import cleaned, reporting_faults


class HoldForm(forms.Form):
    reason = forms.CharField(label="Reason for the hold", max_length=300)


class RunForm(forms.Form):
    time_limit_seconds = forms.IntegerField(label="Time limit in seconds", min_value=1, max_value=3600)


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
        actions = {
            "close_gate": self.close,
            "clear_again": self.clear_again,
            "hold": self.hold,
            "lift_hold": self.lift_hold,
        }
        return [
            *(
                path(f"<int:pk>/{name}/", guard(require_POST(view)), name=name)
                for name, view in actions.items()
            ),
            path("<int:pk>/approve/<int:run_id>/", guard(require_POST(self.approve)), name="approve"),
            *super().get_urls(),
        ]

    def change_view(
        self, request: HttpRequest, object_id: str, form_url: str = "", extra_context: Any = None
    ) -> HttpResponse:
        auction, operator, now = self.get_object(request, object_id), person(request), timezone.now()
        if auction is None:
            return super().change_view(request, object_id)
        member = takes_part(operator, auction.market)
        runs = list(auction.runs.brief().select_related("requested_by")) if member else []
        standing = next((run for run in runs if run.state in (Run.State.VERIFIED, Run.State.FINAL)), None)
        approvals = (
            {each.tso_id: each for each in standing.approvals.select_related("operator")} if standing else {}
        )
        holds = {hold.tso_id: hold for hold in active_holds(auction, now)}
        context = self.admin_site.each_context(request) | {
            "title": str(auction),
            "opts": self.opts,
            "now": now,
            "auction": auction,
            "outlook": outlook(auction, now),
            "bids": auction.bids.live().aggregate(bids=Count("pk"), bsps=Count("bsp", distinct=True)),
            "member": member,
            "runs": runs,
            "standing": standing,
            "shortages": shortages(auction, standing.result()) if standing else [],
            "votes": [(tso, approvals.get(tso.pk), holds.get(tso.pk)) for tso in tsos_of(auction)],
            "votes_for_own_tso": operator.company in tsos_of(auction),
            "approved": operator.company_id in approvals,
            "holding": operator.company_id in holds,
            "may_close": member and settings.TRAINING_MODE and auction.takes_bids(now),
            "undecided": member and auction.state in (Auction.State.CLOSED, Auction.State.REVIEW),
            "holds_lapse_at": holds_lapse_at(auction),
            "hold_form": HoldForm(),
            "run_form": RunForm(initial={"time_limit_seconds": settings.CLEARING_TIME_LIMIT}),
        }
        return TemplateResponse(request, "auctions/admin/auction.html", context)

    def close(self, request: HttpRequest, pk: int) -> HttpResponse:
        close_gate_for_training(own_auction(request, pk), now=timezone.now())
        return _back(pk)

    def clear_again(self, request: HttpRequest, pk: int) -> HttpResponse:
        with reporting_faults(request, success="Another run is queued."):
            auction, entered = own_auction(request, pk), cleaned(RunForm(request.POST))
            clear_again(auction, operator=person(request), now=timezone.now(), **entered)
        return _back(pk)

    def approve(self, request: HttpRequest, pk: int, run_id: int) -> HttpResponse:
        auction, operator = own_auction(request, pk), person(request)
        for_all = "all" in request.POST
        if not (settings.TRAINING_MODE if for_all else operator.company in tsos_of(auction)):
            raise PermissionDenied
        with reporting_faults(request, success=f"Run {run_id} is approved."):
            run, tsos = get_object_or_404(auction.runs.brief(), pk=run_id), tsos_of(auction)
            approve_result(
                run, tsos if for_all else [operator.company], operator=operator, now=timezone.now()
            )
        return _back(pk)

    def hold(self, request: HttpRequest, pk: int) -> HttpResponse:
        with reporting_faults(request, success="The result is on hold."):
            auction, entered = own_auction(request, pk), cleaned(HoldForm(request.POST))
            place_hold(auction, operator=person(request), now=timezone.now(), **entered)
        return _back(pk)

    def lift_hold(self, request: HttpRequest, pk: int) -> HttpResponse:
        with reporting_faults(request, success="Your hold is lifted."):
            lift_hold(own_auction(request, pk), person(request).company, now=timezone.now())
        return _back(pk)


def _back(pk: int) -> HttpResponse:
    return redirect("admin:markets_auction_change", pk)
