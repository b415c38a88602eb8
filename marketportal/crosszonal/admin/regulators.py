from collections.abc import Iterator
from typing import Any

from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse

from marketportal.accounts.models import User
from marketportal.accounts.operator_admin import OperatorAdmin, ReadOnlyAdmin
from marketportal.crosszonal.models import Regulator, RegulatorNotice
from marketportal.web import download
from tabular.writing import Value, Worksheet, write_workbook


@admin.register(Regulator)
class RegulatorAdmin(OperatorAdmin[Regulator]):
    list_display = ["name", "email", "tso", "waiting"]
    list_select_related = ["tso"]
    own_choices = {"tso": "pk"}

    def may_change(self, operator: User, row: Regulator) -> bool:
        return operator.acts_for(row.tso_id)

    @admin.display(description="notices not mailed yet")
    def waiting(self, row: Regulator) -> int:
        return row.unsent.count()


@admin.register(RegulatorNotice)
class RegulatorNoticeAdmin(ReadOnlyAdmin[RegulatorNotice]):
    list_display = ["where", "day", "span", "market", "percent", "mw", "reason", "created_at"]
    list_filter = ["border"]
    date_hierarchy = "day"
    actions: Any = ["workbook"]

    def get_queryset(self, request: HttpRequest) -> QuerySet[RegulatorNotice]:
        return (
            super()
            .get_queryset(request)
            .select_related("border__source", "border__target", "auction__series")
        )

    @admin.display(description="border or element", ordering="border")
    def where(self, row: RegulatorNotice) -> str:
        return row.place

    @admin.display(description="raised in")
    def market(self, row: RegulatorNotice) -> str:
        return row.auction.series.name if row.auction else "New default"

    @admin.action(description="Download as a workbook")
    def workbook(self, request: HttpRequest, notices: QuerySet[RegulatorNotice]) -> HttpResponse:
        headings = [
            "From",
            "To",
            "Delivery day",
            "CET/CEST",
            "Raised in",
            "% of NTC or RAM",
            "MW",
            "Reason",
            "Element",
        ]
        rows: Iterator[list[Value]] = (
            [
                *(row.border.zones if row.border else (None, None)),
                *(row.day, row.span, self.market(row), row.percent, row.mw, row.reason, row.element or None),
            ]
            for row in notices.order_by("pk")
        )
        return download(
            write_workbook([Worksheet("Raised limits", headings, rows)]), name="raised-limits.xlsx"
        )
