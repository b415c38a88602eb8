"""The operator's view of the curve against which a first Nordic FCR auction weighs its bids."""

from dataclasses import replace
from decimal import Decimal
from typing import Any

from django import forms
from django.contrib import admin, messages
from django.db.models import Count, QuerySet
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.template.response import TemplateResponse
from django.utils import timezone

from clearing.case import at
from marketportal.accounts.access import person
from marketportal.accounts.operator_admin import ReadOnlyAdmin
from marketportal.auctions.expected_cost import Curve, Step, curves_of, history_of, overwrite_curve
from marketportal.auctions.models import ExpectedCost, Run
from marketportal.markets.membership import own_markets
from marketportal.markets.models import Auction
from marketportal.obligations.forms import SpanForm
from tabular import InputError, Kind, Unreadable, parse_cells


class CurveForm(SpanForm):
    steps = forms.CharField(
        required=False,
        max_length=2000,
        widget=forms.Textarea({"rows": 5, "cols": 30}),
        help_text="One step on each line: its MW, then its price in EUR/MW/h. Two columns from a spreadsheet "
        "can be pasted. With no steps, the first auction buys everything.",
    )
    reason = forms.CharField(max_length=300, widget=forms.TextInput({"size": 60}))

    def __init__(self, data: Any, *, auction: Auction) -> None:
        super().__init__(data, initial={"end": "24:00"}, label_suffix="")
        self._periods = auction.periods
        self.offer_periods(auction.periods)

    def clean_steps(self) -> list[Step]:
        lines = [line.replace(";", " ").split() for line in self.cleaned_data["steps"].splitlines()]
        rows = list(filter(None, lines))
        for number, row in enumerate(rows, 1):
            if len(row) != 2:
                raise forms.ValidationError(f"Step {number} is not two numbers, such as “10 25.50”.")
        values = parse_cells([cell for row in rows for cell in row], Kind.DECIMAL)
        for index, value in enumerate(values):
            if isinstance(value, Unreadable):
                raise forms.ValidationError(f"Step {index // 2 + 1}: {value.cause}.")
        return list(zip(values[::2], values[1::2], strict=True))

    def periods(self) -> range:
        start = [period.start_clock for period in self._periods].index(self.cleaned_data["start"])
        return range(
            start, [period.end_clock for period in self._periods].index(self.cleaned_data["end"]) + 1
        )


@admin.register(ExpectedCost)
class ExpectedCostAdmin(ReadOnlyAdmin[ExpectedCost]):
    """Only the market's own TSOs see the curves, which come from BSPs' bids."""

    list_display = ["delivery_date", "gate_closes_at", "state", "overwrites"]
    date_hierarchy = "delivery_date"
    ordering = ["-delivery_date"]

    @admin.display
    def overwrites(self, auction: Any) -> int:
        return int(auction.overwrite_count)

    def get_queryset(self, request: HttpRequest) -> QuerySet[ExpectedCost]:
        rows = super().get_queryset(request).annotate(overwrite_count=Count("curve_overwrites"))
        rows = rows.filter(series__market__in=own_markets(person(request)))
        return rows.filter(series__market__rules="nordic-fcr", series__follows=None)

    def change_view(
        self, request: HttpRequest, object_id: str, form_url: str = "", extra_context: Any = None
    ) -> HttpResponse:
        auction, now = self.get_object(request, object_id), timezone.now()
        if auction is None:
            raise Http404
        product = auction.products.get(request.GET.get("product", "")) or next(
            iter(auction.products.values())
        )
        form = CurveForm(request.POST if request.method == "POST" else None, auction=auction)
        if form.is_valid():
            try:
                overwrite_curve(
                    auction,
                    product=product,
                    periods=form.periods(),
                    steps=None if "restore" in request.POST else form.cleaned_data["steps"],
                    reason=form.cleaned_data["reason"],
                    by=person(request),
                    now=now,
                )
                messages.success(request, f"The curve for {product} is saved.")
                return redirect(request.get_full_path())
            except InputError as error:
                form.add_faults(error.faults)
        history = history_of(auction)
        curves = [curve for curve in curves_of(auction, history) if curve.product == product]
        if auction.is_final:
            curves = _as_cleared(auction, curves)
        context = self.admin_site.each_context(request) | {
            "title": f"Expected cost of the second auction for {auction.delivery_date}",
            "opts": self.opts,
            "auction": auction,
            "product": product,
            "history": history,
            "curves": curves,
            "form": form if form.is_bound or auction.status(now) in ("open", "upcoming") else None,
            "overwrites": auction.curve_overwrites.filter(product=product)
            .select_related("set_by")
            .order_by("-pk"),
        }
        return TemplateResponse(request, "auctions/expected_cost.html", context)


def _as_cleared(auction: Auction, curves: list[Curve]) -> list[Curve]:
    """The demand may have been revised since, so the case has the last word."""
    case = Run.final_of(auction).case()
    return [
        replace(
            curve,
            steps=[
                s
                for s in case.deferred or ()
                if (s.product, s.period) == (curve.product.code, curve.period.index)
            ],
            demand_mw=sum(
                (at(row.mw, curve.period.index) for row in case.demand if row.product == curve.product.code),
                Decimal(0),
            ),
        )
        for curve in curves
    ]
