"""The NTC sheet: a row for each direction, day and span of hours."""

from collections import defaultdict
from datetime import date, timedelta
from decimal import Decimal
from itertools import product

from marketportal.accounts.models import User
from marketportal.crosszonal.capacity import quarter_ntc
from marketportal.crosszonal.models import Border
from marketportal.crosszonal.ntc import NtcChanges, check_mw
from marketportal.crosszonal.price_files import zone_code
from marketportal.crosszonal.prices import areas_by_zone
from marketportal.markets.clock import Clock, periods_of
from tabular import Column, Fault, InputError, Kind, Row, quoted, read_table
from tabular.writing import DATE, TEXT, Heading, Worksheet

_QUARTER = timedelta(minutes=15)
_FARTHEST = timedelta(days=400)
_COLUMNS = (
    Column("from", Kind.CODE, aliases=("from_zone", "from_area", "out_area")),
    Column("to", Kind.CODE, aliases=("to_zone", "to_area", "in_area")),
    Column("delivery_date", Kind.DATE, aliases=("date", "day", "delivery_day")),
    Column("start", Kind.CLOCK, required=False),
    Column("end", Kind.CLOCK, required=False),
    Column("mw", Kind.DECIMAL, aliases=("ntc", "ntc_mw", "capacity")),
)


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
            if any(day.setdefault(quarter, row["mw"]) != row["mw"] for quarter in _quarters(row)):
                raise _fault(row, "mw", "an earlier row has another value for some of this time")
        except InputError as error:
            faults += error.faults
    if faults or not changes:
        raise InputError(sorted(faults, key=lambda fault: fault.row or 0) or "The file has no rows of NTC.")
    return changes


def _fault(row: Row, column: str, cause: str) -> InputError:
    return InputError(Fault(cause, row.number, column))


def _check_figures(row: Row, today: date) -> None:
    if abs(row["delivery_date"] - today) > _FARTHEST:
        raise _fault(row, "delivery_date", f"{row['delivery_date']} is more than {_FARTHEST.days} days away")
    try:
        check_mw(row["mw"])
    except ValueError as error:
        raise _fault(row, "mw", str(error)) from None


def _border(row: Row, borders: dict[tuple[str, str], Border], operator: User) -> Border:
    border = borders.get((zone_code(row["from"]), zone_code(row["to"])))
    if border is None:
        raise _fault(row, "to", f"there is no border from {quoted(row['from'])} to {quoted(row['to'])}")
    if not border.is_managed_by(operator):
        raise _fault(row, "from", f"{border} is not a border of your TSO")
    return border


def _quarters(row: Row) -> range:
    quarters = periods_of(row["delivery_date"], 15)
    if row["start"] is None and row["end"] is None:
        return range(len(quarters))

    def edge(name: str) -> int:
        if row[name] is None:
            raise _fault(row, name, "give both start and end, or neither for the whole day")
        clock = Clock(*row[name]).as_end() if name == "end" else Clock(*row[name])
        if clock.minutes % 15:
            raise _fault(row, name, f"{clock} is not on a quarter of an hour")
        try:
            return (clock.instant(row["delivery_date"]) - quarters[0].start) // _QUARTER
        except ValueError as error:
            raise _fault(row, name, str(error)) from None

    if not (span := range(edge("start"), edge("end"))):
        raise _fault(row, "end", "the end is not after the start")
    return span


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
