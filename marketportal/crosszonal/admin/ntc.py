"""NTC as standing rows, as a day's grid and as an upload."""

from collections.abc import Sequence
from datetime import timedelta

from django import forms
from django.contrib import admin
from django.core.exceptions import ValidationError
from django.utils import timezone

from marketportal.accounts.models import User
from marketportal.crosszonal.admin.base import (
    BorderRowAdmin,
    NextGateForm,
    check_quarters,
    next_gate_day,
)
from marketportal.crosszonal.capacity import quarter_ntc, quarters_by_period
from marketportal.crosszonal.deadlines import finished_days
from marketportal.crosszonal.models import Border, Ntc
from marketportal.crosszonal.ntc import check_mw, set_ntc
from marketportal.crosszonal.ntc_sheet import ntc_template, read_ntc_sheet
from marketportal.markets.admin.dated import RECENT, WHEN, DatedColumns
from marketportal.markets.admin.grid import Changes, DayGridPage, GridColumn
from marketportal.markets.admin.refusals import RefusableForm
from marketportal.markets.admin.upload import UploadPage
from marketportal.markets.clock import Period, periods_of
from tabular.writing import Worksheet


class NtcDayForm(NextGateForm):
    minutes = forms.TypedChoiceField(
        label="Periods", choices=[(60, "hours"), (15, "quarters")], coerce=int, initial=60
    )


class NtcGrid(DayGridPage):
    title = "NTC of a day"
    intro = (
        "MW per direction, with your own borders first. Bold figures hold for this day alone: empty such a "
        "cell to go back to the standing value. An hour shows the lowest of its quarters. "
        "After the gate has closed, a change counts only if the auction is cleared again."
    )
    form_class = NtcDayForm

    def periods(self) -> Sequence[Period]:
        return periods_of(self.day, self.chosen["minutes"])

    def columns(self) -> Sequence[GridColumn]:
        borders = sorted(Border.objects.all(), key=lambda border: not border.is_managed_by(self.operator))
        is_open, columns = not finished_days(self.day, self.day), []
        for border, quarters in quarter_ntc(borders, self.day).items():
            parts = [list(filter(None, part)) for part in quarters_by_period(quarters, self.periods())]
            size = len(quarters) // len(parts)
            columns.append(
                GridColumn(
                    str(border.pk),
                    str(border),
                    [min(row.mw for row in part) if len(part) == size else None for part in parts],
                    editable=is_open and border.is_managed_by(self.operator),
                    check=check_mw,
                    marked=[any(row.first_day == row.last_day for row in part) for part in parts],
                )
            )
        return columns

    def save(self, changes: Changes) -> str:
        size, borders = self.chosen["minutes"] // 15, Border.objects.in_bulk()
        quarters = {
            (borders[int(key)], self.day): {
                index * size + quarter: mw for index, mw in cells.items() for quarter in range(size)
            }
            for key, cells in changes.items()
        }
        set_ntc(quarters, by=self.operator)
        return f"The NTC of {', '.join(str(border) for border, _ in quarters)} on {self.day} is saved."


class NtcUpload(UploadPage):
    title = "Upload NTC"
    intro = (
        "Excel or CSV, with the columns from, to, delivery_date, start, end and mw. A row without start "
        "and end is for the whole day. Times that the file leaves out keep their NTC."
    )
    template_file = "ntc.xlsx"

    def template(self) -> Sequence[Worksheet]:
        return [ntc_template(self.operator, next_gate_day())]

    def store(self, data: bytes, name: str) -> str:
        changes = read_ntc_sheet(data, by=self.operator, today=timezone.localdate())
        set_ntc(changes, by=self.operator)
        borders, days = (set(part) for part in zip(*changes, strict=True))
        return f"NTC is stored for {len(borders)} of the directions, from {min(days)} to {max(days)}."


class NtcForm(RefusableForm[Ntc]):
    def check_row(self, row: Ntc) -> None:
        check_quarters(row)
        if finished := finished_days(row.first_day, row.last_day):
            raise ValidationError(
                f"The results for {finished[-1]} are final. "
                f"The earliest first day is {finished[-1] + timedelta(1)}."
            )


@admin.register(Ntc)
class NtcAdmin(DatedColumns, BorderRowAdmin[Ntc]):
    form = NtcForm
    pages = {"grid": NtcGrid, "upload": NtcUpload}
    fieldsets = [(None, {"fields": ["border", "mw"]}), WHEN]
    list_display = ["border", "mw", "first_day", "until", "hours"]
    list_filter = [RECENT, "border"]
    show_full_result_count = False
    date_hierarchy = "first_day"

    def may_change(self, operator: User, row: Ntc) -> bool:
        return super().may_change(operator, row) and not finished_days(row.first_day, row.last_day)
