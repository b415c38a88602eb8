"""Areas and LFC blocks."""

from django import forms
from django.contrib import admin
from django.core.exceptions import ValidationError
from django.db import models
from django.http import HttpRequest
from django.utils import timezone

from marketportal.accounts.models import User
from marketportal.accounts.operator_admin import OperatorAdmin, OperatorForm
from marketportal.markets.contradictions import overlap_fault
from marketportal.markets.models import Area, LfcBlock, Limit


@admin.register(Area)
class AreaAdmin(OperatorAdmin[Area]):
    list_display = ["code", "name", "tso", "eic"]
    list_select_related = ["tso"]
    own_choices = {"tso": "pk"}

    def may_change(self, operator: User, row: Area) -> bool:
        return operator.acts_for(row.tso_id)

    def get_readonly_fields(self, request: HttpRequest, obj: Area | None = None) -> list[str]:
        return ["code", "tso"] if obj else []


class LfcBlockForm(OperatorForm[LfcBlock]):
    def clean(self) -> None:
        super().clean()
        market, areas = self.cleaned_data.get("market"), self.cleaned_data.get("areas")
        if not (market and areas):
            return
        if not market.features.nested_limits:
            raise ValidationError({"market": f"{market} has no LFC blocks."})
        if other := market.lfc_blocks.exclude(pk=self.instance.pk).filter(areas__in=areas).first():
            raise ValidationError({"areas": f"One of these areas is in the block {other} already."})
        limits = Limit.objects.filter(
            Limit.holding_within(timezone.localdate(), None), product__market=market
        )
        groups = [[area.code for area in limit.areas.all()] for limit in limits.prefetch_related("areas")]
        if cause := next(
            filter(None, (overlap_fault([area.code for area in areas], group) for group in groups)), ""
        ):
            raise ValidationError({"areas": cause})


@admin.register(LfcBlock)
class LfcBlockAdmin(OperatorAdmin[LfcBlock]):
    form = LfcBlockForm
    list_display = ["name", "market", "has_core_share"]
    own_choices = {"areas": "tso"}
    formfield_overrides = {models.ManyToManyField: {"widget": forms.CheckboxSelectMultiple}}
