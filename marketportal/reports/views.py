from datetime import timedelta
from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils import timezone
from django.views.decorators.http import require_safe

from marketportal.locking import try_alone
from marketportal.reports import sheets
from marketportal.web import DateInput, FaultsForm, download
from tabular import InputError


class SpanForm(FaultsForm):
    first_day = forms.DateField(
        label="First delivery day", widget=DateInput, initial=lambda: timezone.localdate() - timedelta(364)
    )
    last_day = forms.DateField(label="Last delivery day", widget=DateInput, initial=timezone.localdate)

    def clean(self) -> dict[str, Any]:
        days = self.cleaned_data
        if len(days) == len(self.fields) and days["last_day"] < days["first_day"]:
            self.add_error("last_day", "The last day is before the first.")
        return days


@require_safe
def regulators_report(request: HttpRequest) -> HttpResponse:
    form = SpanForm(request.GET if request.GET.keys() & SpanForm.base_fields.keys() else None)
    status = 400 if form.is_bound else 200
    if form.is_valid():
        first_day, last_day = form.cleaned_data["first_day"], form.cleaned_data["last_day"]
        # Anybody may ask and a year takes seconds, so reports never get the threads that bids need.
        with try_alone("regulators' report", everywhere=True) as alone:
            try:
                if not alone:
                    status = 503
                    raise InputError("another report is being made, so try again in a few seconds")
                workbook = sheets.regulators_report(first_day=first_day, last_day=last_day)
                return download(workbook, name=f"regulators-report-{first_day}-to-{last_day}.xlsx")
            except InputError as error:
                form.add_faults(error.faults)
    context = {"form": form, "max_days": sheets.MAX_DAYS, "max_days_by_period": sheets.MAX_DAYS_BY_PERIOD}
    return render(request, "reports/regulators.html", context, status=status)
