"""Critical network elements: uploaded, read and removed."""

from collections.abc import Sequence
from typing import Any

from django.contrib import admin, messages
from django.core.exceptions import PermissionDenied
from django.db.models import QuerySet
from django.http import HttpRequest
from django.template.loader import render_to_string
from django.utils import timezone

from marketportal.accounts.access import person
from marketportal.accounts.operator_admin import ReadOnlyAdmin
from marketportal.crosszonal.admin.base import next_gate_day
from marketportal.crosszonal.element_sheet import element_template, read_element_sheet
from marketportal.crosszonal.elements import remove_elements, set_elements
from marketportal.crosszonal.models import Element
from marketportal.filters import from_to, mw
from marketportal.markets.admin.pages import AdminWithPages
from marketportal.markets.admin.upload import UploadPage
from tabular import InputError
from tabular.writing import Worksheet


class ElementUpload(UploadPage):
    title = "Upload elements"
    intro = (
        "A day that has critical network elements is flow-based: aFRR and mFRR keep to them and to NTC.\n\n"
        "Excel or CSV, with the columns element, from, to, delivery_date, start, end and ram_mw, and one for "
        "each zone's PTDF, such as ptdf_SE3. From and to are the zones at the element's ends, and may be the "
        "same. Each direction is an element with a name of its own. A row without start and end is for the "
        "whole day. Elements and times that the file leaves out stay as they are. "
        "After the gate has closed, a change counts only if the auction is cleared again."
    )
    template_file = "elements.xlsx"

    def template(self) -> Sequence[Worksheet]:
        return [element_template(self.operator, next_gate_day())]

    def store(self, data: bytes, name: str) -> str:
        sheet = read_element_sheet(data, by=self.operator, today=timezone.localdate())
        set_elements(sheet.elements, by=self.operator)
        count = len({element.name.casefold() for element in sheet.elements})
        days = sorted({element.day for element in sheet.elements})
        when = f"for {days[0]}" if len(days) == 1 else f"from {days[0]} to {days[-1]}"
        stored = f"{count} {'element is' if count == 1 else 'elements are'} stored {when}."
        left_out = ", ".join(sheet.zones_left_out)
        return f"{stored} Zones without a column have a PTDF of 0: {left_out}." if left_out else stored


@admin.register(Element)
class ElementAdmin(AdminWithPages[Element], ReadOnlyAdmin[Element]):
    pages = {"upload": ElementUpload}
    list_display = ["name", "day", "source", "target", "ram", "hours"]
    list_select_related = ["source", "target"]
    search_fields = ["name"]
    date_hierarchy = "day"
    fields = ["name", "day", "source", "target", "margins"]
    actions: Any = ["remove"]

    @admin.display(description="RAM, MW")
    def ram(self, row: Element) -> str:
        return from_to([margin.ram_mw for _, margin in row.spans()], mw)

    @admin.display(description="hours")
    def hours(self, row: Element) -> str:
        return f"{len(row.quarters()) / 4:g}"

    @admin.display(description="RAM and PTDFs")
    def margins(self, row: Element) -> str:
        spans = row.spans()
        zones = sorted({zone for _, margin in spans for zone in margin.ptdf})
        rows = [
            (
                f"{span[0].start_clock}–{span[-1].end_clock}",
                [margin.ram_mw, *(margin.ptdf.get(zone, 0) for zone in zones)],
            )
            for span, margin in spans
        ]
        return render_to_string("crosszonal/margins.html", {"zones": zones, "rows": rows})

    @admin.action(description="Remove from their day")
    def remove(self, request: HttpRequest, rows: QuerySet[Element]) -> None:
        elements = list(rows)
        try:
            remove_elements(elements, by=person(request))
        except (InputError, PermissionDenied) as error:
            messages.error(request, f"Nothing was removed. {error}")
        else:
            messages.success(request, f"Removed: {len(elements)}.")
