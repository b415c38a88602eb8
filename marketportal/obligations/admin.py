"""The operator's side of repurchases, transfers and calls for offers."""

from datetime import datetime, timedelta
from typing import Any

from django import forms
from django.conf import settings
from django.contrib import admin
from django.db.models import QuerySet
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.template.response import TemplateResponse
from django.utils import timezone

from marketportal.accounts.access import person
from marketportal.accounts.models import User
from marketportal.accounts.operator_admin import ReadOnlyAdmin
from marketportal.markets.membership import own_markets
from marketportal.obligations import calls, transfers
from marketportal.obligations.days import MarketDay, R
from marketportal.obligations.merit_order import merit_order, needed_rows
from marketportal.obligations.models import Call, Repurchase, Transfer
from marketportal.obligations.overview import transfer_rows
from marketportal.web import reporting_faults
from tabular import refuse

_COLUMNS = ("delivery_date", "hours", "product", "area", "bsp", "sent_at")
_MINUTES = forms.IntegerField(min_value=2, max_value=24 * 60)
_REASON = forms.CharField(max_length=300, required=False)


class _RequestAdmin(ReadOnlyAdmin[R]):
    """Operators see the requests of their markets. The area's TSO decides."""

    list_display = [*_COLUMNS]
    list_display_links = ["delivery_date", "hours"]
    list_filter = ["product", "area"]
    list_select_related = ["product", "area", "bsp"]
    date_hierarchy = "delivery_date"
    search_fields = ["bsp__name"]

    @admin.display(ordering="starts_at")
    def hours(self, row: R) -> str:
        return row.span

    def get_queryset(self, request: HttpRequest) -> QuerySet[R]:
        return super().get_queryset(request).filter(product__market__in=own_markets(person(request)))

    def change_view(
        self, request: HttpRequest, object_id: str, form_url: str = "", extra_context: Any = None
    ) -> HttpResponse:
        row, operator, now = self.get_object(request, object_id), person(request), timezone.now()
        if row is None:
            raise Http404
        if request.method == "POST":
            with reporting_faults(request):
                self.act(row, request.POST.dict(), operator, now)
            return redirect(request.path)
        context = self.admin_site.each_context(request) | self.details(row, now)
        context |= {
            "title": f"{str(self.opts.verbose_name).capitalize()}: {row}",
            "opts": self.opts,
            "row": row,
            "decides": operator.acts_for(row.area.tso_id),
        }
        return TemplateResponse(request, f"obligations/admin_{self.opts.model_name}.html", context)

    def details(self, row: R, now: datetime) -> dict[str, Any]:
        raise NotImplementedError

    def act(self, row: R, posted: dict[str, Any], operator: User, now: datetime) -> None:
        refuse("there is nothing to decide here")


@admin.register(Repurchase)
class RepurchaseAdmin(_RequestAdmin[Repurchase]):
    def details(self, row: Repurchase, now: datetime) -> dict[str, Any]:
        lines = MarketDay.of(row).lines().filter(bsp=row.bsp, repurchase=row)
        return {"lines": lines.select_related("bsp", "area").order_by("period", "pk")}


@admin.register(Transfer)
class TransferAdmin(_RequestAdmin[Transfer]):
    list_display = [*_COLUMNS, "receiver", "state"]
    list_filter = ["state", "product", "area"]
    list_select_related = ["product", "area", "bsp", "receiver"]

    def details(self, row: Transfer, now: datetime) -> dict[str, Any]:
        return {"rows": transfer_rows(row)}

    def act(self, row: Transfer, posted: dict[str, Any], operator: User, now: datetime) -> None:
        if "approve" in posted:
            transfers.approve(row, by=operator, now=now)
        else:
            transfers.reject(row, reason=_clean(_REASON, posted, "reason"), by=operator, now=now)


@admin.register(Call)
class CallAdmin(_RequestAdmin[Call]):
    list_display = [*_COLUMNS, "state", "offers_until"]
    list_filter = ["state", "product", "area"]

    def details(self, row: Call, now: datetime) -> dict[str, Any]:
        return {
            "needed": needed_rows(row),
            "invited": calls.invited(row).count(),
            "verdicts": list(merit_order(row, MarketDay.of(row), now=now))
            if row.state == row.State.OPEN
            else [],
            "offers": row.offers.select_related("bsp", "area").order_by("price", "sent_at"),
            "may_accept": settings.TRAINING_MODE or not row.takes_offers(now),
            "lines": row.lines.select_related("bsp", "area").order_by("period", "pk"),
        }

    def act(self, row: Call, posted: dict[str, Any], operator: User, now: datetime) -> None:
        if "call" in posted:
            until = now + timedelta(minutes=_clean(_MINUTES, posted, "minutes"))
            calls.call_for_offers(row, until=until.replace(second=0, microsecond=0), by=operator, now=now)
        elif posted.keys() & {"accept", "close"}:
            calls.close_call(row, buy="accept" in posted, by=operator, now=now)
        else:
            super().act(row, posted, operator, now)


def _clean(field: forms.Field, posted: dict[str, Any], name: str) -> Any:
    try:
        return field.clean(posted.get(name))
    except forms.ValidationError as error:
        refuse(f"{name}: {error.messages[0].rstrip('.')}")
