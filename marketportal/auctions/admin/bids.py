"""Every TSO's bids, which operators read from their submission on and never edit."""

from datetime import date
from typing import Any

from django import forms
from django.contrib import admin, messages
from django.db.models import Q, QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.template.response import TemplateResponse
from django.utils import timezone
from django.utils.text import Truncator

from marketportal.accounts.access import person
from marketportal.accounts.operator_admin import ReadOnlyAdmin
from marketportal.accounts.recent_rows import recent
from marketportal.auctions.unavailability import mark_unavailable
from marketportal.bids.models import Bid
from marketportal.filters import money, mw
from marketportal.markets.membership import own_markets
from marketportal.markets.models import Auction
from marketportal.web import reporting_faults

_MOST_MARKED_AT_ONCE = 500
_COLUMNS = (
    "name",
    "day",
    "area",
    "product",
    "span",
    "volume",
    "cost",
    "bsp",
    "kind",
    "unavailable",
    "auction",
)


class MarkForm(forms.Form):
    reason = forms.CharField(
        max_length=300,
        widget=forms.Textarea({"rows": 3}),
        help_text="The legal ground for withholding the bids. The BSP sees it.",
    )


def _bids_since(day: date) -> Q:
    """Given the keys, PostgreSQL does not read all bids."""
    return Q(auction__in=list(Auction.objects.filter(delivery_date__gte=day).values_list("pk", flat=True)))


@admin.register(Bid)
class BidAdmin(ReadOnlyAdmin[Bid]):
    list_display = _COLUMNS
    list_filter = [
        recent(_bids_since, unless="auction__id"),
        "auction__series",
        "area",
        "product",
    ]
    list_select_related = []
    search_fields = ["name", "bsp__name"]
    ordering = ["-auction__delivery_date", "-pk"]
    show_full_result_count = False
    fields = [*_COLUMNS, "sub_area", "version", "submitted_at"]
    actions = ["mark"]

    def get_queryset(self, request: HttpRequest) -> QuerySet[Bid]:
        auctions = Auction.objects.filter(series__market__in=own_markets(person(request)))
        bids = Bid.objects.live().with_places().filter(auction__in=auctions)
        return bids.prefetch_related("auction__series__market__settings", "unavailabilities")

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> HttpResponse:
        return super().changelist_view(request, {"is_nav_sidebar_enabled": False})  # the table needs the room

    def get_list_display(self, request: HttpRequest) -> list[Any]:
        one_auction = "auction__id__exact" in request.GET
        return [name for name in _COLUMNS if not (one_auction and name in ("day", "auction"))]

    @admin.display(ordering="auction__delivery_date")
    def day(self, bid: Bid) -> date:
        return bid.auction.delivery_date

    @admin.display(description="MW", ordering="mw")
    def volume(self, bid: Bid) -> str:
        return mw(bid.mw)

    @admin.display(description="Price", ordering="price")
    def cost(self, bid: Bid) -> str:
        return f"{money(bid.price)} {bid.currency}"

    def kind(self, bid: Bid) -> str:
        terms = {
            "block": bid.block,
            "indivisible": bid.indivisible,
            f"at least {mw(bid.min_mw)} MW": bid.min_mw,
            f"pair {bid.link}": bid.link,
            f"group {bid.exclusive}": bid.exclusive,
        }
        return ", ".join(text for text, holds in terms.items() if holds)

    def unavailable(self, bid: Bid) -> str:
        return Truncator(" ".join({mark.reason: None for mark in bid.unavailabilities.all()})).chars(120)

    @admin.action(description="Mark unavailable, and clear again")
    def mark(self, request: HttpRequest, queryset: QuerySet[Bid]) -> HttpResponse | None:
        bids = list(queryset[: _MOST_MARKED_AT_ONCE + 1])
        if not 0 < len(bids) <= _MOST_MARKED_AT_ONCE:
            messages.error(request, f"Choose from 1 to {_MOST_MARKED_AT_ONCE} bids.")
            return None
        auction, form = bids[0].auction, MarkForm(request.POST if "reason" in request.POST else None)
        if form.is_valid():
            with reporting_faults(
                request, success="The bids are marked unavailable, and the auction clears again."
            ):
                mark_unavailable(
                    auction, bids, operator=person(request), now=timezone.now(), **form.cleaned_data
                )
            return redirect("admin:markets_auction_change", auction.pk)
        context = {"title": "Mark bids unavailable", "auction": auction, "bids": bids, "form": form}
        return TemplateResponse(
            request, "auctions/admin/mark.html", self.admin_site.each_context(request) | context
        )
