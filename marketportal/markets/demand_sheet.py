"""The demand sheet: a row for each area, product and span of hours."""

from collections.abc import Iterator
from datetime import date, datetime, timedelta
from functools import cache

from marketportal.accounts.models import User
from marketportal.markets.clock import Clock, market_date, periods_of
from marketportal.markets.deadlines import auctions_within, inputs_are_fixed
from marketportal.markets.demand import Line, Profile
from marketportal.markets.inputs import demand_of, last_auction_on
from marketportal.markets.models import Auction, Market, Series
from marketportal.markets.models.dated import YEARS
from marketportal.markets.revising import final_fault
from tabular import Column, Fault, InputError, Kind, Row, quoted, read_table
from tabular.writing import Heading, Value, Worksheet

MAX_ROWS = 10_000
_PLAIN_DAY = date(2024, 1, 1)  # of 24 hours

_COLUMNS = (
    Column("market", Kind.CODE, aliases=("auction",)),
    Column("delivery_date", Kind.DATE, aliases=("first_day", "date", "day", "delivery_day")),
    Column("area", Kind.CODE, aliases=("zone", "bidding_zone")),
    Column("product", Kind.CODE, aliases=("direction",)),
    Column("start", Kind.CLOCK, aliases=("from",), required=False),
    Column("end", Kind.CLOCK, aliases=("to",), required=False),
    Column("mw", Kind.DECIMAL, aliases=("demand", "demand_mw", "volume")),
    Column("last_day", Kind.DATE, aliases=("until",), required=False),
    Column("standing", Kind.YES_NO, required=False),
)


class _Refused(Exception):
    def __init__(self, column: str, cause: str) -> None:
        self.column, self.cause = column, cause


def read_demand_sheet(data: bytes, *, by: User) -> dict[Line, Profile]:
    """What the sheet sets. Raises InputError with every fault."""
    table = read_table(data, _COLUMNS)
    if len(table.rows) + len(table.faulty_rows) > MAX_ROWS:
        raise InputError(f"The file has more than {MAX_ROWS:,} rows. Split it, or use standing values.")
    reader, faults = _Reader(by), list(table.faults)
    for row in table.rows:
        try:
            reader.add(row)
        except _Refused as refusal:
            faults.append(Fault(refusal.cause, row.number, refusal.column))
    if faults or not reader.profiles:
        raise InputError(
            sorted(faults, key=lambda fault: fault.row or 0) or "The file has no rows of demand."
        )
    return reader.profiles


class _Reader:
    def __init__(self, operator: User) -> None:
        self.profiles: dict[Line, Profile] = {}
        self._operator = operator
        self._first_rows: dict[tuple[Line, int], int] = {}
        self._markets = {
            code.upper(): series.market
            for series in Series.objects.select_related("market")
            for code in (series.market.code, series.code)
        }
        self._auction_on, self._final_fault = cache(last_auction_on), cache(final_fault)

    def add(self, row: Row) -> None:
        auction = self._auction(row)
        line = self._line(row, auction)
        if cause := auction.market.volume_fault(row["mw"]):
            raise _Refused("mw", cause)
        day = line.first_day if line.first_day == line.last_day else _PLAIN_DAY
        periods = periods_of(day, auction.settings.period_minutes)
        profile = self.profiles.setdefault(line, Profile(periods, day, {}))
        for index in _indices(row, profile):
            first = self._first_rows.setdefault((line, index), row.number)
            if profile.mw.setdefault(index, row["mw"]) != row["mw"]:
                raise _Refused("mw", f"row {first} has another value for {periods[index]}")

    def _auction(self, row: Row) -> Auction:
        market, day = self._markets.get(row["market"]), row["delivery_date"]
        if market is None:
            known = ", ".join(dict.fromkeys(market.code for market in self._markets.values()))
            raise _Refused("market", f"{quoted(row['market'].lower())} is not one of {known}")
        auction = self._auction_on(market, day)
        if auction is None or day.year not in YEARS:
            raise _Refused("delivery_date", f"{market} is not held on {day}")
        if cause := self._final_fault(market, day):
            raise _Refused("delivery_date", cause)
        return auction

    def _line(self, row: Row, auction: Auction) -> Line:
        area, product = auction.areas.get(row["area"]), auction.products.get(row["product"].lower())
        if area is None:
            raise _Refused("area", f"{quoted(row['area'])} is not one of {', '.join(auction.areas)}")
        if not self._operator.acts_for(area.tso_id):
            raise _Refused("area", f"the demand of {area} is set by {area.tso}")
        if product is None:
            known = ", ".join(auction.products)
            raise _Refused("product", f"{quoted(row['product'].lower())} is not one of {known}")
        first, last = auction.delivery_date, row["last_day"]
        if last and row["standing"]:
            raise _Refused("last_day", "a standing value has no last day")
        if last and last < first:
            raise _Refused("last_day", "the last day is before the first")
        return Line(product, area, first, None if row["standing"] else last or first)


def _indices(row: Row, profile: Profile) -> range:
    periods = profile.periods
    if row["start"] is None and row["end"] is None:
        return range(len(periods))
    edges = [periods[0].start, *(period.end for period in periods)]

    def edge(name: str) -> int:
        if row[name] is None:
            raise _Refused(name, "give both start and end, or neither for the whole day")
        clock = Clock(*row[name]).as_end() if name == "end" else Clock(*row[name])
        if clock.repeat and profile.day != row["delivery_date"]:
            raise _Refused(name, f"{clock} belongs in a row for the one day that repeats an hour")
        try:
            instant = clock.instant(profile.day)
        except ValueError as error:
            raise _Refused(name, str(error)) from None
        if instant not in edges:
            raise _Refused(name, f"{clock} lies inside a period: the first of the day is {periods[0]}")
        return edges.index(instant)

    start, end = edge("start"), edge("end")
    if end <= start:
        raise _Refused("end", "the end is not after the start")
    return range(start, end)


def demand_template(operator: User, *, now: datetime) -> Worksheet:
    """The present demand of the operator's areas, on the first day that each market can still change."""
    markets = list(Market.objects.all())
    headings: list[Heading | str] = [
        Heading("market", choices=[market.code for market in markets]),
        Heading("delivery_date", "yyyy-mm-dd"),
        "area",
        "product",
        Heading("start", "@"),
        Heading("end", "@"),
        Heading("mw", min_width=8),
        Heading("last_day", "yyyy-mm-dd", min_width=12),
        Heading("standing", choices=["yes", "no"]),
    ]
    return Worksheet(
        "Demand", headings, [row for market in markets for row in _template_rows(market, operator, now)]
    )


def first_changeable_day(market: Market, *, now: datetime) -> date:
    tomorrow = market_date(now) + timedelta(1)
    auction = auctions_within(market, tomorrow, tomorrow).first()
    return tomorrow if auction and not inputs_are_fixed(auction, now=now) else tomorrow + timedelta(1)


def _template_rows(market: Market, operator: User, now: datetime) -> Iterator[list[Value]]:
    day = first_changeable_day(market, now=now)
    if auction := last_auction_on(market, day):
        for (area, product), volumes in demand_of(auction).items():
            if operator.acts_for(auction.areas[area].tso_id):
                for period, volume in zip(auction.periods, volumes, strict=True):
                    yield [
                        market.code,
                        day,
                        area,
                        product,
                        str(period.start_clock),
                        str(period.end_clock),
                        volume,
                    ]
