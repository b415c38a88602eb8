"""Moving one gate, and the public notices."""

from datetime import datetime
from typing import Any

from django import forms
from django.contrib import admin, messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils import timezone

from marketportal.accounts.models import User
from marketportal.accounts.operator_admin import ReadOnlyAdmin
from marketportal.markets.admin.pages import AdminPage, AdminWithPages
from marketportal.markets.clock import market_time
from marketportal.markets.gates import move_gate, proposed_closing
from marketportal.markets.membership import takes_part
from marketportal.markets.models import Auction, Market, Notice
from tabular import InputError


class _AuctionField(forms.ModelChoiceField):  # type: ignore[type-arg]
    def label_from_instance(self, obj: Any) -> str:
        state = "gate" if obj.state == Auction.State.OPEN else "closed at"
        return f"{obj} ({state} {market_time(obj.gate_closes_at)})"


class GateForm(forms.Form):
    auction = _AuctionField(
        Auction.objects.none(),
        error_messages={"invalid_choice": "Choose an auction of your markets whose result is not final."},
    )
    closes_at = forms.DateTimeField(
        label="New gate closure, CET/CEST",
        widget=forms.DateTimeInput({"type": "datetime-local"}, format="%Y-%m-%dT%H:%M"),
    )
    reason = forms.CharField(label="Reason, for the public", max_length=300)

    def __init__(self, data: Any, *, operator: User, chosen: str, now: datetime) -> None:
        super().__init__(data)
        markets = [market for market in Market.objects.all() if takes_part(operator, market)]
        auctions = Auction.objects.filter(series__market__in=markets).exclude(state=Auction.State.FINAL)
        field: Any = self.fields["auction"]
        field.queryset = auctions.order_by("delivery_date", "series")
        if auction := next((each for each in field.queryset if str(each.pk) == chosen), None):
            self.initial = {"auction": auction, "closes_at": proposed_closing(auction, now=now)}


class GatePage(AdminPage):
    title = "Delay or reopen a gate"
    intro = (
        "This works until the auction's result is final. The notice is public at once, and BSPs and "
        "operators get it by mail. Bids stay as they are. Reopening drops any clearing that was made.\n\n"
        "The result's deadline moves too. An auction that builds on this one, as mFRR does on aFRR, "
        "is delayed as far as it must be."
    )
    template_name = "markets/gate.html"

    def get(self, request: HttpRequest) -> HttpResponse:
        return self.render(form=self._form(None))

    def post(self, request: HttpRequest) -> HttpResponse:
        form = self._form(request.POST)
        if form.is_valid():
            try:
                notices = move_gate(**form.cleaned_data, by=self.operator, now=timezone.now())
            except InputError as error:
                form.add_error("closes_at", str(error))
            else:
                for notice in notices:
                    messages.success(request, f"{notice}.")
                return redirect("admin:markets_auction_change", form.cleaned_data["auction"].pk)
        return self.render(form=form, status=400)

    def _form(self, data: Any) -> GateForm:
        chosen = self.request.GET.get("auction", "")
        return GateForm(data, operator=self.operator, chosen=chosen, now=timezone.now())


@admin.register(Notice)
class NoticeAdmin(AdminWithPages[Notice], ReadOnlyAdmin[Notice]):
    pages = {"gate": GatePage}
    fields = ["title", "text", "kind", "published_at", "author"]
    list_display = ["title", "kind", "published_at", "author"]
    list_filter = ["kind", "series"]
    list_select_related = ["author"]
