"""The sheet of critical network elements: a row for each element, day and span of hours."""

import re
from dataclasses import dataclass
from datetime import date
from decimal import ROUND_HALF_UP, Decimal

from django.db.models import Q

from clearing.case import LOAD_STEP
from marketportal.accounts.models import User
from marketportal.crosszonal.models import Border, Element
from marketportal.crosszonal.models.elements import NAME_LENGTH, Margin
from marketportal.crosszonal.ntc import MAX_MW
from marketportal.crosszonal.price_files import zone_code
from marketportal.crosszonal.prices import areas_by_zone
from marketportal.crosszonal.sheet_rows import FROM, TO, WHEN, check_day, quarters_of, refusal
from marketportal.markets.models import Area
from tabular import Column, InputError, Kind, Row, quoted, read_table
from tabular.writing import DATE, TEXT, Heading, Value, Worksheet

_COLUMNS = (
    Column("element", aliases=("name", "cne", "cnec", "cne_name", "cnec_name")),
    FROM,
    TO,
    *WHEN,
    Column("ram_mw", Kind.DECIMAL, aliases=("ram",)),
)
# A case names the part of an hour that has other PTDFs with such an ending.
_NOT_IN_A_NAME = re.compile(r"[\x00-\x1f\x7f-\x9f]|\[:\d\d\]$")


@dataclass(frozen=True)
class ElementSheet:
    elements: list[Element]  # not stored yet
    zones_left_out: list[str]  # they have no column, and so a PTDF of 0


def read_element_sheet(data: bytes, *, by: User, today: date) -> ElementSheet:
    """Raises InputError with every fault."""
    columns, areas = _ptdf_columns(), areas_by_zone()
    table = read_table(data, [*_COLUMNS, *columns.values()])
    areas = {spelling: area for spelling, area in areas.items() if area.code in columns}
    found: dict[tuple[date, str], tuple[Element, dict[int, Margin]]] = {}
    faults = list(table.faults)
    for row in table.rows:
        try:
            check_day(row, today)
            element, margin = _element(row, areas, by), _margin(row, columns)
            first, margins = found.setdefault((element.day, element.name.casefold()), (element, {}))
            if (first.source, first.target) != (element.source, element.target):
                raise refusal(row, "from", f"an earlier row has it from {first.source} to {first.target}")
            if any(margins.setdefault(quarter, margin) != margin for quarter in quarters_of(row)):
                raise refusal(row, "ram_mw", "an earlier row has other figures for some of this time")
        except InputError as error:
            faults += error.faults
    if faults or not found:
        raise InputError(sorted(faults, key=lambda fault: fault.row or 0) or "The file has no elements.")
    for element, margins in found.values():
        element.set_quarters(margins)
    left_out = [zone for zone, column in columns.items() if column.name not in table.headings]
    return ElementSheet([element for element, _ in found.values()], left_out)


def _ptdf_columns() -> dict[str, Column]:
    """One for each zone that has a border."""
    zones = Area.objects.filter(pk__in=Border.objects.values("source")).order_by("code")
    return {
        zone.code: Column(
            f"ptdf_{zone.code}",
            Kind.DECIMAL,
            aliases=(zone.code, *((zone.eic, f"ptdf_{zone.eic}") if zone.eic else ())),
            required=False,
            thousands=False,
        )
        for zone in zones
    }


def _element(row: Row, areas: dict[str, Area], operator: User) -> Element:
    name = " ".join(row["element"].split())
    if len(name) > NAME_LENGTH:
        raise refusal(row, "element", f"a name has at most {NAME_LENGTH} characters")
    if _NOT_IN_A_NAME.search(name):
        raise refusal(row, "element", "a name has no control character, and does not end like [:15]")
    for end in ("from", "to"):
        if zone_code(row[end]) not in areas:
            raise refusal(row, end, f"{quoted(row[end])} is not a zone with a border")
    source, target = areas[zone_code(row["from"])], areas[zone_code(row["to"])]
    element = Element(day=row["delivery_date"], name=name, source=source, target=target)
    if not element.is_managed_by(operator):
        raise refusal(row, "from", f"neither end of {quoted(name)} is in a zone of your TSO")
    return element


def _margin(row: Row, columns: dict[str, Column]) -> Margin:
    if not 0 <= row["ram_mw"] <= MAX_MW or row["ram_mw"] % Decimal("0.1"):
        cause = f"RAM is from 0 to {MAX_MW} MW, with at most one decimal; give 0 for an overloaded element"
        raise refusal(row, "ram_mw", cause)
    ptdf = {}
    for zone, column in columns.items():
        if abs(factor := row[column.name] or Decimal(0)) > 1:
            raise refusal(row, column.name, f"a PTDF is from -1 to 1, not {factor}: write 25 % as 0.25")
        if factor := factor.quantize(LOAD_STEP, ROUND_HALF_UP).normalize():
            ptdf[zone] = factor
    if not ptdf:
        example = columns[min(columns)].name
        raise refusal(row, "element", f"it has no PTDF other than 0; they go in columns such as {example}")
    return Margin(row["ram_mw"].quantize(Decimal("0.1")), ptdf)


def element_template(operator: User, day: date) -> Worksheet:
    """For this day, with the operator's elements of the latest day up to it that has any."""
    columns, own = _ptdf_columns(), Element.objects.filter(day__lte=day).select_related("source", "target")
    if not operator.is_superuser:
        own = own.filter(Q(source__tso=operator.company) | Q(target__tso=operator.company))
    rows: list[list[Value]] = [
        [
            *(element.name, element.source.code, element.target.code, day),
            *(str(span[0].start_clock), str(span[-1].end_clock)),
            margin.ram_mw,
            *(margin.ptdf.get(zone, Decimal(0)) for zone in columns),
        ]
        for element in own.filter(day=own.values_list("day", flat=True).first() or day)
        for span, margin in element.spans()
    ]
    headings: list[Heading | str] = [
        *(Heading("element", min_width=24), "from", "to", Heading("delivery_date", DATE)),
        *(Heading("start", TEXT), Heading("end", TEXT), "ram_mw"),
        *(Heading(column.name, "0.00000") for column in columns.values()),
    ]
    return Worksheet("Elements", headings, rows)
