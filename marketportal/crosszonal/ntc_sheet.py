"""The NTC sheet: a row for each direction, day and span of hours."""

from collections import defaultdict
from datetime import date
from decimal import Decimal
from itertools import product

from marketportal.accounts.models import User
from marketportal.crosszonal.capacity import quarter_ntc
from marketportal.crosszonal.models import Border
from marketportal.crosszonal.ntc import NtcChanges, check_mw
from marketportal.crosszonal.price_files import zone_code
from marketportal.crosszonal.prices import areas_by_zone
from marketportal.crosszonal.sheet_rows import FROM, TO, WHEN, check_day, quarters_of, refusal
from marketportal.markets.clock import periods_of
from tabular import Column, InputError, Kind, Row, quoted, read_table
from tabular.writing import DATE, TEXT, Heading, Worksheet

_COLUMNS = (FROM, TO, *WHEN, Column("mw", Kind.DECIMAL, aliases=("ntc", "ntc_mw", "capacity")))


def read_ntc_sheet(data: bytes, *, by: User, today: date) -> NtcChanges:
    """What the sheet sets. Raises InputError with every fault."""
    table = read_table(data, _COLUMNS)
    areas = areas_by_zone()
    by_areas = {(border.source, border.target): border for border in Border.objects.all()}
    borders = {
        (source, target): border
        for source, target in product(areas, repeat=2)
        if (border := by_areas.get((areas[source], areas[target])))
    }
    changes: dict[tuple[Border, date], dict[int, Decimal | None]] = defaultdict(dict)
    faults = list(table.faults)
    for row in table.rows:
        try:
            _check_figures(row, today)
            day = changes[_border(row, borders, by), row["delivery_date"]]
            if any(day.setdefault(quarter, row["mw"]) != row["mw"] for quarter in quarters_of(row)):
                raise refusal(row, "mw", "an earlier row has another value for some of this time")
        except InputError as error:
            faults += error.faults
    if faults or not changes:
        raise InputError(sorted(faults, key=lambda fault: fault.row or 0) or "The file has no rows of NTC.")
    return changes


def _check_figures(row: Row, today: date) -> None:
    check_day(row, today)
    try:
        check_mw(row["mw"])
    except ValueError as error:
        raise refusal(row, "mw", str(error)) from None


def _border(row: Row, borders: dict[tuple[str, str], Border], operator: User) -> Border:
    border = borders.get((zone_code(row["from"]), zone_code(row["to"])))
    if border is None:
        raise refusal(row, "to", f"there is no border from {quoted(row['from'])} to {quoted(row['to'])}")
    if not border.is_managed_by(operator):
        raise refusal(row, "from", f"{border} is not a border of your TSO")
    return border


def ntc_template(operator: User, day: date) -> Worksheet:
    """The operator's borders hour by hour, with the NTC that they have on that day."""
    borders = [border for border in Border.objects.all() if border.is_managed_by(operator)]
    rows = [
        [
            *border.zones,
            day,
            str(hour.start_clock),
            str(hour.end_clock),
            min((row.mw for row in quarters[4 * hour.index : 4 * hour.index + 4] if row), default=None),
        ]
        for border, quarters in quarter_ntc(borders, day).items()
        for hour in periods_of(day, 60)
    ]
    clocks = Heading("start", TEXT), Heading("end", TEXT)
    return Worksheet(
        "NTC", ["from", "to", Heading("delivery_date", DATE), *clocks, Heading("mw", min_width=8)], rows
    )
