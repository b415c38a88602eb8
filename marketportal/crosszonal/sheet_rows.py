"""What the rows of the NTC sheet and of the element sheet share: a day, and some of its quarters."""

from datetime import date, timedelta

from marketportal.markets.clock import Clock, periods_of
from tabular import Column, Fault, InputError, Kind, Row

_QUARTER = timedelta(minutes=15)
_FARTHEST = timedelta(days=400)

FROM = Column("from", Kind.CODE, aliases=("from_zone", "from_area", "out_area"))
TO = Column("to", Kind.CODE, aliases=("to_zone", "to_area", "in_area"))
WHEN = (
    Column("delivery_date", Kind.DATE, aliases=("date", "day", "delivery_day")),
    Column("start", Kind.CLOCK, required=False),
    Column("end", Kind.CLOCK, required=False),
)


def refusal(row: Row, column: str, cause: str) -> InputError:
    return InputError(Fault(cause, row.number, column))


def check_day(row: Row, today: date) -> None:
    if abs(row["delivery_date"] - today) > _FARTHEST:
        raise refusal(row, "delivery_date", f"{row['delivery_date']} is more than {_FARTHEST.days} days away")


def quarters_of(row: Row) -> range:
    quarters = periods_of(row["delivery_date"], 15)
    if row["start"] is None and row["end"] is None:
        return range(len(quarters))

    def edge(name: str) -> int:
        if row[name] is None:
            raise refusal(row, name, "give both start and end, or neither for the whole day")
        clock = Clock(*row[name]).as_end() if name == "end" else Clock(*row[name])
        if clock.minutes % 15:
            raise refusal(row, name, f"{clock} is not on a quarter of an hour")
        try:
            return (clock.instant(row["delivery_date"]) - quarters[0].start) // _QUARTER
        except ValueError as error:
            raise refusal(row, name, str(error)) from None

    if not (span := range(edge("start"), edge("end"))):
        raise refusal(row, "end", "the end is not after the start")
    return span
