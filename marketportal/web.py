"""What all pages share: form rendering, downloads, and dates in addresses."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import date, datetime
from typing import Any

from django import forms
from django.conf import settings
from django.contrib import messages
from django.core.paginator import Page, Paginator
from django.db.models import QuerySet
from django.forms.renderers import TemplatesSetting
from django.http import HttpRequest, HttpResponse
from django.utils import timezone
from django.utils.http import content_disposition_header

from tabular import Fault, InputError
from tabular.writing import CONTENT_TYPE

RECEIVED_AT = "marketportal.received_at"  # no header can set this key of a request's environment


def time_of_receipt(request: HttpRequest) -> datetime:
    """When the request's last byte arrived, which may be a while before a thread was free for it."""
    noted: datetime | None = request.META.get(RECEIVED_AT)
    return noted or timezone.now()


class FormRenderer(TemplatesSetting):
    form_template_name = "forms/form.html"


def _sentence(cause: str) -> str:
    return f"{cause[0].upper()}{cause[1:]}".rstrip().removesuffix(".") + "."


class FaultsForm(forms.Form):
    """A form that only collects, and shows the faults that a function then finds."""

    def add_faults(self, faults: Iterable[Fault]) -> None:
        for column, cause in dict.fromkeys((fault.column, fault.cause) for fault in faults):
            self.add_error(column if column in self.fields else None, _sentence(cause))


@contextmanager
def reporting_faults(request: HttpRequest, *, success: str = "") -> Iterator[None]:
    """For a button that redirects: a refusal, or else `success`, becomes a message on the next page."""
    try:
        yield
    except InputError as error:
        for fault in error.faults:
            messages.error(request, _sentence(fault.cause))
    else:
        if success:
            messages.success(request, success)


def cleaned(form: forms.Form) -> dict[str, Any]:
    """The values of the fields beside such a button, or an `InputError` that names those at fault."""
    if not form.is_valid():
        named = [f"{field.label}: {field.errors[0]}" for field in form if field.errors]
        raise InputError(" ".join([*named, *map(str, form.non_field_errors())]))
    return form.cleaned_data


class DateInput(forms.DateInput):
    input_type = "date"


class DateConverter:
    regex = "2[0-9]{3}-[0-9]{2}-[0-9]{2}"

    def to_python(self, value: str) -> date:
        return date.fromisoformat(value)

    def to_url(self, value: date | str) -> str:
        return str(value)


def download(content: bytes | str, *, name: str, content_type: str = CONTENT_TYPE) -> HttpResponse:
    disposition = content_disposition_header(as_attachment=True, filename=name)
    return HttpResponse(content, content_type=content_type, headers={"Content-Disposition": disposition})


def page_of(request: HttpRequest, rows: "QuerySet[Any, Any] | list[Any]", *, size: int = 100) -> "Page[Any]":
    """The page that the request asks for. `pagination.html` shows the links."""
    return Paginator(rows, size).get_page(request.GET.get("page"))


def installation(request: HttpRequest) -> dict[str, bool]:
    return {"demo": settings.DEMO, "training_mode": settings.TRAINING_MODE}
