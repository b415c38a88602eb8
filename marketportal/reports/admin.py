from collections import defaultdict
from collections.abc import Sequence
from datetime import date, datetime, timedelta
from decimal import Decimal
from functools import cached_property
from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import Q, QuerySet
from django.http import HttpRequest
from django.template.defaultfilters import pluralize
from django.utils import timezone

from marketportal.accounts.operator_admin import ReadOnlyAdmin
from marketportal.accounts.recent_rows import recent
from marketportal.audit.recording import audited
from marketportal.crosszonal.models import Border
from marketportal.crosszonal.models.borders import RULES
from marketportal.markets.admin.grid import Changes, DayForm, DayGridPage, GridColumn
from marketportal.markets.admin.pages import AdminWithPages
from marketportal.markets.clock import Period
from marketportal.markets.models import Auction, Series
from marketportal.reports.assessing import final_auctions
from marketportal.reports.models import Assessment, CapacityUse
from marketportal.reports.reminders import due_at, missing_figures
from marketportal.reports.use import Use, check_mw, record_use, use_of
from marketportal.web import DateInput

_SERIES = Series.objects.filter(market__rules=RULES)


class UseForm(DayForm):
    series = forms.ModelChoiceField(
        _SERIES,
        label="Market",
        to_field_name="code",
        empty_label=None,
        initial=lambda: _SERIES.values_list("code", flat=True).first(),
    )
    day = forms.DateField(
        label="Delivery day", widget=DateInput, initial=lambda: timezone.localdate() - timedelta(1)
    )
    field_order = ["series", "day"]


class UseGrid(DayGridPage):
    title = "Capacity used on a day"
    intro = (
        "MW of your borders' allocated capacity that were used to exchange balancing energy. The rest counts "
        "as released. Either TSO of a border may enter and correct its figures, and they are public at once."
    )
    template_name = "reports/use_grid.html"
    form_class = UseForm
    empty_text = "No final result of this market has allocated capacity on your borders for this day."

    @cached_property
    def auction(self) -> Auction | None:
        return final_auctions().filter(series=self.chosen["series"], delivery_date=self.day).first()

    @cached_property
    def uses(self) -> dict[Border, dict[int, Use]]:
        uses: dict[Border, dict[int, Use]] = defaultdict(dict)
        for use in use_of(self.auction) if self.auction else ():
            if use.allocation.border.is_managed_by(self.operator):
                uses[use.allocation.border][use.allocation.period] = use
        return uses

    def due_at(self) -> datetime:
        return due_at(self.day)

    def gaps(self) -> list[str]:
        missing = missing_figures(self.day).items()
        return sorted({gap for tso, gaps in missing if self.operator.acts_for(tso.pk) for gap in gaps})

    def periods(self) -> Sequence[Period]:
        return self.auction.periods if self.auction else ()

    def columns(self) -> Sequence[GridColumn]:
        """The open columns stand together, so that one paste fills them."""
        used, held = [], []
        for border, uses in self.uses.items():
            day = [uses.get(period.index) for period in self.periods()]
            entered = [use.used_mw if use else None for use in day]
            used.append(GridColumn(str(border.pk), str(border), entered, group="Used", check=check_mw))
            allocated = [use.held_mw if use else None for use in day]
            group = "Allocated, less curtailments"
            held.append(GridColumn(f"held {border.pk}", str(border), allocated, group=group, editable=False))
        return used + held

    def save(self, changes: Changes) -> str:
        assert self.auction  # without one there are no cells
        used = {(int(key), period): mw for key, cells in changes.items() for period, mw in cells.items()}
        record_use(self.auction, used, now=timezone.now())
        return f"Saved {len(used)} cell{pluralize(len(used))} of {self.auction}."


def _used_since(day: date) -> Q:
    """Given the keys, PostgreSQL does not read all allocations."""
    return Q(allocation__auction__in=list(final_auctions().filter(delivery_date__gte=day)))


@admin.register(CapacityUse)
class CapacityUseAdmin(ReadOnlyAdmin[CapacityUse], AdminWithPages[CapacityUse]):
    pages = {"grid": UseGrid}
    list_display = ["auction", "border", "period", "allocated_mw", "used_mw", "entered_at"]
    list_display_links = None
    list_filter = [
        recent(_used_since, unless="allocation__auction"),
        "allocation__border",
    ]
    show_full_result_count = False
    ordering = ["-allocation__auction__delivery_date", "-pk"]
    date_hierarchy = "allocation__auction__delivery_date"

    def get_queryset(self, request: HttpRequest) -> QuerySet[CapacityUse]:
        rows = super().get_queryset(request).select_related("allocation")
        return rows.prefetch_related("allocation__auction__series__market__settings", "allocation__border")

    def auction(self, row: CapacityUse) -> Auction:
        return row.allocation.auction

    def border(self, row: CapacityUse) -> Border:
        return row.allocation.border

    def period(self, row: CapacityUse) -> Period:
        return row.allocation.auction.periods[row.allocation.period]

    @admin.display(description="MW allocated")
    def allocated_mw(self, row: CapacityUse) -> Decimal:
        return Decimal(row.allocation.mw)


@admin.register(Assessment)
class AssessmentAdmin(ReadOnlyAdmin[Assessment]):
    list_display = ["auction", "done_at", "attempts", "due_at", "remark"]
    list_display_links = None
    list_select_related = ["auction__series"]
    ordering = ["-auction__delivery_date", "auction__series"]
    actions: Any = ["try_now"]

    def remark(self, row: Assessment) -> str:
        return row.error or "The time limit ended a search, so the gains may be too high." * row.cut_short

    @admin.action(description="Compute the missing ones now")
    def try_now(self, request: HttpRequest, rows: QuerySet[Assessment]) -> None:
        with audited(rows):
            count = rows.filter(done_at=None).update(due_at=timezone.now())
        self.message_user(request, f"Queued {count} of them. Computed benefits stay as they are.")
