"""Recording a curtailment and its cost."""

from decimal import Decimal
from typing import Any

from django import forms
from django.contrib import admin
from django.core.exceptions import ValidationError
from django.http import HttpRequest
from django.utils import timezone
from django.utils.html import format_html_join

from marketportal.accounts.access import person
from marketportal.accounts.models import Company
from marketportal.crosszonal.admin.base import ZONES, BorderRowAdmin
from marketportal.crosszonal.curtailment import cuts_of, report_curtailment
from marketportal.crosszonal.models import CostShare, Curtailment, ReplacementCost
from marketportal.crosszonal.models.borders import RULES
from marketportal.filters import money, mw
from marketportal.markets.admin.refusals import RefusableForm
from marketportal.markets.models import Auction, Product


class CurtailmentForm(RefusableForm[Curtailment]):
    def check_row(self, row: Curtailment) -> None:
        if not (auctions := _auctions_hit(row)):
            raise ValidationError(
                f"This shrinks nothing: no final result has reserved capacity on {row.border} in that time "
                f"with an NTC above {mw(row.capacity_mw)} MW. Until a result is final, lower the NTC."
            )
        _check_member(row.requested_by, auctions)


class _Rows(forms.BaseInlineFormSet[Any, Curtailment, Any]):
    """A cost needs an invoice to go on: that of a market which lost capacity, between TSOs of that market."""

    def clean(self) -> None:
        super().clean()
        try:
            self.instance.full_clean()
        except ValidationError:
            return  # the curtailment's own form says why
        kept = [form for form in self.forms if form.cleaned_data and not form.cleaned_data.get("DELETE")]
        if kept and not any(self.errors) and (auctions := _auctions_hit(self.instance)):
            self.check_rows([form.instance for form in kept], auctions)

    def check_rows(self, rows: list[Any], auctions: set[Auction]) -> None:
        raise NotImplementedError


class CostRows(_Rows):
    def check_rows(self, rows: list[ReplacementCost], auctions: set[Auction]) -> None:
        for row in rows:
            if not (own := {auction for auction in auctions if auction.market == row.product.market}):
                raise ValidationError(f"This curtailment takes nothing from {row.product.market}.")
            _check_member(row.bought_by, own)


class ShareRows(_Rows):
    def check_rows(self, rows: list[CostShare], auctions: set[Auction]) -> None:
        if (total := sum((row.percent for row in rows), Decimal(0))) != 100:
            raise ValidationError(f"The shares add up to {mw(total)} %, and must add up to 100 %.")
        for row in rows:
            _check_member(row.tso, auctions)


def _auctions_hit(curtailment: Curtailment) -> set[Auction]:
    return {cut.auction for cut in cuts_of(curtailment)}


def _check_member(tso: Company, auctions: set[Auction]) -> None:
    if not any(area.tso == tso for auction in auctions for area in auction.areas.values()):
        raise ValidationError(f"{tso} takes no part in {' or '.join(sorted(map(str, auctions)))}.")


class _Inline(admin.TabularInline[Any, Curtailment]):
    def formfield_for_dbfield(self, db_field: Any, request: HttpRequest, **kwargs: Any) -> Any:
        if db_field.name == "product":
            kwargs["queryset"] = Product.objects.filter(market__rules=RULES)
        field = super().formfield_for_dbfield(db_field, request, **kwargs)
        if field:
            field.widget = getattr(field.widget, "widget", field.widget)  # no icons that edit the choices
        return field


class CostInline(_Inline):
    model, formset, extra = ReplacementCost, CostRows, 1


class ShareInline(_Inline):
    model, formset, extra = CostShare, ShareRows, 0
    verbose_name_plural = "Shares of the cost, if the requesting TSO does not pay it all"


@admin.register(Curtailment)
class CurtailmentAdmin(BorderRowAdmin[Curtailment]):
    form = CurtailmentForm
    inlines = [CostInline, ShareInline]
    fields = ["border", "day", ("start", "end"), "capacity_mw", "requested_by", "reason", "reservations"]
    readonly_fields = ["reservations"]
    list_display = ["border", "day", "span", "capacity_mw", "requested_by", "cost", "reason"]
    list_select_related = [*ZONES, "requested_by"]

    def get_queryset(self, request: HttpRequest) -> Any:
        return super().get_queryset(request).prefetch_related("costs")

    def get_changeform_initial_data(self, request: HttpRequest) -> dict[str, Any]:
        return {"day": timezone.localdate(), "requested_by": person(request).company_id}

    @admin.display(description="cost, EUR")
    def cost(self, row: Curtailment) -> str:
        costs = [cost.amount for cost in row.costs.all()]
        return money(sum(costs[1:], costs[0])) if costs else "not entered"

    def reservations(self, row: Curtailment) -> str:
        if row.pk is None:
            return "They shrink in the same proportion as the capacity, and are listed here once it is saved."
        stored = Curtailment.objects.get(pk=row.pk)  # the row may hold what a faulty form has put into it
        return format_html_join("", "<div>{}</div>", ((str(cut),) for cut in cuts_of(stored)))

    def save_related(self, request: HttpRequest, form: Any, formsets: Any, change: bool) -> None:
        super().save_related(request, form, formsets, change)
        if form.has_changed() or any(rows.has_changed() for rows in formsets):
            report_curtailment(Curtailment.objects.get(pk=form.instance.pk), now=timezone.now())
