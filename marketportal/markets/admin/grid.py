"""An admin page with one day's figures: a row for each period, worked by keyboard or pasted from Excel."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from datetime import date, timedelta
from decimal import Decimal
from typing import Any

import msgspec
from django import forms
from django.contrib import messages
from django.core.exceptions import BadRequest, PermissionDenied
from django.db import transaction
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils import timezone

from marketportal.filters import mw
from marketportal.markets.admin.pages import AdminPage
from marketportal.markets.clock import Period
from marketportal.markets.models.dated import YEARS
from marketportal.web import DateInput
from tabular import InputError, Kind, Unreadable, parse_cells, trimmed

Place = tuple[str, int]  # a column's key, and a period's index
Changes = dict[str, dict[int, Decimal | None]]  # the same two, and the new value. None is an emptied cell.


@dataclass(frozen=True)
class GridColumn:
    key: str
    label: str
    values: Sequence[Decimal | None]  # one for each period
    _: KW_ONLY
    group: str = ""  # a heading that neighbouring columns share
    editable: bool = True
    check: Callable[[Decimal], object] | None = None  # raises ValueError with the cause
    marked: Sequence[bool] = ()  # periods shown in bold, such as those that differ from a standing value


class DayForm(forms.Form):
    """What the grid shows. A subclass may add fields, each with an initial value."""

    day = forms.DateField(
        label="Delivery day", widget=DateInput, initial=lambda: timezone.localdate() + timedelta(1)
    )

    def clean_day(self) -> date:
        day: date = self.cleaned_data["day"]
        if day.year not in YEARS:
            raise forms.ValidationError(f"Choose a day from {YEARS[0]} to {YEARS[-1]}.")
        return day


class DayGridPage(AdminPage):
    """Give it a `title`, an `intro`, `periods`, `columns` and `save`. They can read `day` and `chosen`."""

    template_name = "markets/grid.html"
    form_class: type[DayForm] = DayForm
    empty_text = "There is nothing to enter for this day."
    day: date
    chosen: dict[str, Any]  # the form's cleaned data

    def periods(self) -> Sequence[Period]:
        raise NotImplementedError

    def columns(self) -> Sequence[GridColumn]:
        raise NotImplementedError

    def save(self, changes: Changes) -> str:
        """Store the changed cells and say what was done, or raise InputError. Runs in a transaction."""
        raise NotImplementedError

    def get_form(self, data: dict[str, Any] | None) -> DayForm:
        return self.form_class(data)

    def dispatch(self, request: HttpRequest, *args: Any, **kwargs: Any) -> Any:
        blank = self.get_form(None)
        self.form = self.get_form({field.name: field.value() for field in blank} | request.GET.dict())
        if not self.form.is_valid():
            return self.render(status=400)
        self.chosen, self.day = self.form.cleaned_data, self.form.cleaned_data["day"]
        return super().dispatch(request, *args, **kwargs)

    def get(self, request: HttpRequest) -> HttpResponse:
        return self._show(self.columns(), {}, {})

    def post(self, request: HttpRequest) -> HttpResponse:
        columns = self.columns()
        typed = _typed_cells(request.POST.get("changes", ""), columns)
        changes, faults = _read(typed, columns)
        try:
            if faults:
                raise InputError([])
            with transaction.atomic():
                summary = self.save(changes) if changes else "Nothing has changed."
        except InputError as error:
            return self._show(columns, typed, faults, error=error, status=400)
        messages.success(request, summary)
        return redirect(self._url(self.day))

    def _url(self, day: date) -> str:
        query = self.request.GET.copy()
        query.update({name: value for name, value in self.form.data.items() if name not in query})
        query["day"] = str(day)
        return f"{self.request.path}?{query.urlencode()}"

    def _show(
        self, columns: Sequence[GridColumn], typed: dict[Place, str], faults: dict[Place, str], **context: Any
    ) -> HttpResponse:
        def cell(column: GridColumn, index: int) -> dict[str, Any]:
            stored = "" if column.values[index] is None else mw(column.values[index])
            return {
                "column": column,
                "stored": stored,
                "text": typed.get((column.key, index), stored),
                "fault": faults.get((column.key, index)),
                "marked": bool(column.marked) and column.marked[index],
            }

        periods = self.periods() if columns else ()
        return self.render(
            columns=columns,
            rows=[(str(period), [cell(column, period.index) for column in columns]) for period in periods],
            editable=any(column.editable for column in columns),
            grouped=any(column.group for column in columns),
            fault_count=len(faults),
            own_url=self._url(self.day),
            previous_url=self._url(self.day - timedelta(1)),
            next_url=self._url(self.day + timedelta(1)),
            **context,
        )


def _typed_cells(sent: str, columns: Sequence[GridColumn]) -> dict[Place, str]:
    """The page sends only the cells that were changed, so that a colleague's change to another stands."""
    try:
        cells = msgspec.json.decode(sent, type=dict[str, dict[int, str]])
    except msgspec.DecodeError as error:
        raise BadRequest(f"The grid's cells cannot be read: {error}") from None
    lengths = {column.key: len(column.values) for column in columns if column.editable}
    typed = {(key, index): trimmed(text) for key, texts in cells.items() for index, text in texts.items()}
    if not all(0 <= index < lengths.get(key, 0) for key, index in typed):
        raise PermissionDenied("Only the cells that are open on the page can be changed.")
    return typed


def _read(typed: dict[Place, str], columns: Sequence[GridColumn]) -> tuple[Changes, dict[Place, str]]:
    checks = {column.key: column.check for column in columns}
    changes: Changes = {}
    faults = {}
    for (key, index), value in zip(typed, parse_cells(list(typed.values()), Kind.DECIMAL), strict=True):
        try:
            if isinstance(value, Unreadable):
                raise ValueError(value.cause)
            if value is not None and (check := checks[key]):
                check(value)
            changes.setdefault(key, {})[index] = value
        except ValueError as error:
            faults[key, index] = str(error)
    return changes, faults
