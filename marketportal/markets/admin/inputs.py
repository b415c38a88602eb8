"""Demand and limits."""

from datetime import timedelta
from typing import Any

from django import forms
from django.contrib import admin
from django.core.exceptions import ValidationError
from django.db.models import Q, QuerySet
from django.http import HttpRequest
from django.utils import timezone

from marketportal.accounts.models import User
from marketportal.accounts.operator_admin import M, OperatorAdmin, OperatorForm
from marketportal.markets.clock import Clock
from marketportal.markets.deadlines import fixed_auction
from marketportal.markets.models import Area, Demand, LfcBlock, Limit, Market

_WHEN: Any = (
    "When",
    {
        "fields": [("first_day", "last_day"), ("start", "end")],
        "description": "Where rows overlap, the one for fewer days counts, and a standing value gives way "
        "to a later one. To change a value that is in use, add a new row.",
    },
)


class _InputForm(OperatorForm[M]):
    def _post_clean(self) -> None:
        super()._post_clean()  # type: ignore[misc]
        if not self.errors:
            try:
                self.check_row(self.instance)
            except ValidationError as error:
                self.add_error(None, error)

    def areas(self) -> list[Area]:
        return list(self.cleaned_data.get("areas") or [self.cleaned_data["area"]])

    def check_row(self, row: Any) -> None:
        market = row.product.market
        if auction := fixed_auction(market, row.first_day, row.last_day, now=timezone.now()):
            raise ValidationError(
                f"It is too late to change {auction}. "
                f"The earliest first day is {auction.delivery_date + timedelta(1)}."
            )
        for area in self.areas():
            if not market.settings.filter(areas=area).exists():
                raise ValidationError(f"{area} is not an area of {market}.")
        settings = market.settings_on(row.first_day)
        for name in ("start", "end") if row.start and settings else ():
            if Clock.parse(getattr(row, name)).minutes % settings.period_minutes:
                raise ValidationError({name: f"{market} has periods of {settings.period_minutes} minutes."})


class LimitForm(_InputForm[Limit]):
    def check_row(self, row: Limit) -> None:
        super().check_row(row)
        market, areas = row.product.market, self.areas()
        if not _may_limit(self.operator, market, areas):
            raise ValidationError({"areas": "Choose your own areas, or the whole of your LFC block."})
        if row.sub_area and not market.features.sub_areas:
            raise ValidationError({"sub_area": f"{market} has no sub-areas."})
        if row.sub_area and areas != [row.sub_area.area]:
            raise ValidationError(
                {"areas": f"A limit on {row.sub_area} has {row.sub_area.area} as its only area."}
            )
        if market.features.nested_limits:
            _check_nesting(row, set(areas))


def _check_nesting(row: Limit, areas: set[Area]) -> None:
    limits = Limit.objects.filter(~Q(last_day__lt=row.first_day), product=row.product).exclude(pk=row.pk)
    if row.last_day:
        limits = limits.filter(first_day__lte=row.last_day)
    blocks = row.product.market.lfc_blocks
    groups: list[Limit | LfcBlock] = [*limits.prefetch_related("areas"), *blocks.prefetch_related("areas")]
    for group in groups:
        others = set(group.areas.all())
        if areas & others and not (areas <= others or others <= areas):
            names = " + ".join(sorted(map(str, others)))
            raise ValidationError({"areas": f"Limits must nest, and these areas overlap {names} in part."})


def _may_limit(operator: User, market: Market, areas: list[Area]) -> bool:
    own = [operator.acts_for(area.tso_id) for area in areas]
    return all(own) or (
        any(own) and any(set(block.areas.all()) == set(areas) for block in market.lfc_blocks.all())
    )


class _InputAdmin(OperatorAdmin[Any]):
    form = _InputForm
    date_hierarchy = "first_day"

    def may_change(self, operator: User, row: Demand | Limit) -> bool:
        return not fixed_auction(row.product.market, row.first_day, row.last_day, now=timezone.now())

    @admin.display(description="last day", ordering="last_day")
    def until(self, row: Demand | Limit) -> str:
        return str(row.last_day or "standing")

    @admin.display(description="hours")
    def hours(self, row: Demand | Limit) -> str:
        return f"{row.start}–{row.end}" if row.start else "all day"


@admin.register(Demand)
class DemandAdmin(_InputAdmin):
    fieldsets = [(None, {"fields": ["product", "area", "mw"]}), _WHEN]
    list_display = ["product", "area", "mw", "first_day", "until", "hours"]
    list_filter = ["product", "area"]
    list_select_related = ["product", "area"]
    own_choices = {"area": "tso"}

    def may_change(self, operator: User, row: Any) -> bool:
        return operator.acts_for(row.area.tso_id) and super().may_change(operator, row)


@admin.register(Limit)
class LimitAdmin(_InputAdmin):
    form = LimitForm
    fieldsets = [
        (None, {"fields": ["product", "areas", "sub_area", "min_mw", "max_mw", "reason"]}),
        _WHEN,
    ]
    list_display = ["product", "where", "min_mw", "max_mw", "first_day", "until", "hours", "reason"]
    list_filter = ["product", "areas"]
    own_choices = {"sub_area": "area__tso"}

    def get_queryset(self, request: HttpRequest) -> QuerySet[Limit]:
        return (
            super()
            .get_queryset(request)
            .select_related("product", "sub_area__area")
            .prefetch_related("areas")
        )

    def may_change(self, operator: User, row: Any) -> bool:
        return _may_limit(operator, row.product.market, list(row.areas.all())) and super().may_change(
            operator, row
        )

    def formfield_for_manytomany(self, db_field: Any, request: HttpRequest, **kwargs: Any) -> Any:
        return super().formfield_for_manytomany(db_field, request, widget=forms.CheckboxSelectMultiple)

    @admin.display(description="where")
    def where(self, row: Limit) -> str:
        return str(row.sub_area or " + ".join(area.code for area in row.areas.all()))
