"""Two outcomes of the same auctions, side by side in charts and tables."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from decimal import Decimal
from operator import attrgetter
from typing import NamedTuple

from clearing.money import cents
from marketportal.charts import Chart, Trace
from marketportal.studies.figures import Compared, Day, Figures, Zone
from marketportal.studies.report import Column, Form, Report, Section, Table, Value, period_chart
from tabular.writing import Bars

_ZERO = Decimal(0)
_Pair = tuple[Decimal, Decimal]
_WHEN = [Column("Day"), Column("Period")]


class _ZoneDay(NamedTuple):
    about: Day
    sides: tuple[Zone, Zone]


class Comparison:
    def __init__(self, days: Sequence[Compared], *, names: tuple[str, str]) -> None:
        self._days, self._names = days, names
        self._series: dict[str, list[Compared]] = defaultdict(list)
        self._zones: dict[tuple[str, str, str], list[_ZoneDay]] = defaultdict(list)
        for day in days:
            self._series[day.about.series].append(day)
            for one, other in zip(*(side.zones for side in day.sides), strict=True):
                self._zones[day.about.series, one.product, one.area].append(_ZoneDay(day.about, (one, other)))

    def total(self, figure: Callable[[Figures], Decimal]) -> _Pair:
        return _sums((figure(day.sides[0]), figure(day.sides[1])) for day in self._days)

    def total_mwh(self, rows: Callable[[Figures], Iterable[list[Decimal]]]) -> _Pair:
        return _mwh(self._days, rows)

    def final_shortfall_mwh(self) -> _Pair:
        return _mwh([day for day in self._days if not day.provisional], _shortfall)

    def report(self) -> Report:
        by_day, zones, exchanges = self._by_day(), self._by_zone(), list(self._exchange_rows())
        tables = [self._summary(), zones, by_day]
        appendix = [self._zone_periods(), self._shortfall_periods()]
        if any(day.sides[0].exchanges is not None for day in self._days):
            tables.insert(2, self._by_border(exchanges))
            appendix.append(self._exchange_periods(exchanges))
        most_changed_first = sorted(self._zones, key=lambda key: -_change(self._zones[key]))
        return Report(
            headline=[
                f"{date} counts with its first auction alone, since the second has no final result."
                for date, days in self._dates().items()
                if all(day.provisional for day in days)
            ],
            notes=list(self._notes()),
            overview=Section("Overview", list(self._charts()), tables),
            details=[self._detail(key) for key in most_changed_first],
            appendix=appendix,
        )

    def _notes(self) -> Iterator[str]:
        yield (
            "Cost is the accepted bids at their own prices, plus any reserved cross-zonal capacity at its "
            "forecast value. Payments are what BSPs get at the clearing prices."
        )
        if any(day.provisional for day in self._days):
            yield (
                "A first auction's cost leaves out the volume that it defers, and its shortfall is only "
                "expected. A second auction's net position counts what both auctions hold."
            )
        for day in self._days:
            if any(side.cut_short for side in day.sides):
                yield f"The time limit cut a clearing of {day.about.series} for {day.about.day} short."

    def _pair(self, figure: str, form: Form, *, difference: bool = False) -> list[Column]:
        columns = [Column(f"{name}: {figure}", form) for name in self._names]
        return [*columns, Column("Difference", form)] if difference else columns

    def _traces(self, pairs: Sequence[tuple[Decimal | None, ...]], unit: str, *, bars: bool) -> list[Trace]:
        return [
            Trace(name, [pair[side] for pair in pairs], unit, "bar" if bars else "step")
            for side, name in enumerate(self._names)
        ]

    def _summary(self) -> Table:
        groups = self._series | ({"Both": list(self._days)} if len(self._series) > 1 else {})
        rows: list[list[Value]] = []
        for name, days in groups.items():
            figures = {"Cost, EUR": _money(days, "cost"), "Payments to BSPs, EUR": _money(days, "payments")}
            if name in self._series:
                figures["Shortfall, MW×h"] = _mwh(days, _shortfall)
                rare = {
                    "Missed minimums, MW×h": _mwh(days, attrgetter("missed_minimums_mw")),
                    "Reserved above default limits, MW×h": _mwh(days, attrgetter("raised_mw")),
                }
                figures |= {figure: pair for figure, pair in rare.items() if any(pair)}
            rows += [[name, figure, *_with_difference(pair)] for figure, pair in figures.items()]
        sides = [Column(name, "money") for name in (*self._names, "Difference")]
        return Table("Summary", [Column("Auction"), Column("Figure"), *sides], rows)

    def _dates(self) -> dict[Value, list[Compared]]:
        dates: dict[Value, list[Compared]] = defaultdict(list)
        for day in self._days:
            dates[day.about.day].append(day)
        return dates

    def _by_day(self) -> Table:
        rows = [
            [
                date,
                *_with_difference(_money(days, "cost")),
                *_with_difference(_money(days, "payments")),
                *_mwh([day for day in days if not day.provisional], _shortfall),
            ]
            for date, days in self._dates().items()
        ]
        columns = [
            Column("Day"),
            *self._pair("cost", "money", difference=True),
            *self._pair("payments", "money", difference=True),
            *self._pair("shortfall", "mw"),
        ]
        bars = [Bars(title="Cost in EUR", rows=range(len(rows)), labels_column=0, columns=[1, 2])]
        return Table("Days", columns, rows, "Money is in EUR, and shortfall in MW×h.", bars)

    def _by_zone(self) -> Table:
        rows: list[list[Value]] = [
            [
                series,
                f"{area} {product}",
                *_with_difference(_means(days, "price")),
                *_with_difference(_means(days, "net_position_mw")),
            ]
            for (series, product, area), days in self._zones.items()
        ]
        columns = [
            *(Column("Auction"), Column("Zone")),
            *self._pair("price", "money", difference=True),
            *self._pair("net position", "money", difference=True),
        ]
        unit = self._days[0].about.price_unit
        note = (
            f"Means over the periods. Prices are in {unit}, over the periods that have one. "
            "A net position is the accepted MW less demand."
        )
        bars = [
            Bars(
                title=f"{name}: mean price in {unit}",
                rows=range(own[0], own[-1] + 1),
                labels_column=1,
                columns=[2, 3],
            )
            for name in self._series
            if (own := [place for place, row in enumerate(rows) if row[0] == name])
        ]
        return Table("Zones", columns, rows, note, bars)

    def _charts(self) -> Iterator[Chart]:
        groups = self._dates() if len(self._dates()) > 1 else self._series
        costs = self._traces([_money(days, "cost") for days in groups.values()], "EUR", bars=True)
        yield Chart("Cost", list(map(str, groups)), costs)
        for name, days in self._series.items():
            zones = {
                f"{area} {product}": each
                for (series, product, area), each in self._zones.items()
                if series == name
            }
            for title, figure, unit in (
                ("mean price", "price", days[0].about.price_unit),
                ("mean net position", "net_position_mw", "MW"),
            ):
                means = [_means(each, figure) for each in zones.values()]
                yield Chart(
                    f"{name}: {title}", list(zones), self._traces(means, unit, bars=True), every_label=True
                )
            if any(_mwh(days, _shortfall)):
                periods = [(day, period) for day in days for period in day.about.periods]
                short = [
                    tuple(sum((row[period.index] for row in _shortfall(side)), _ZERO) for side in day.sides)
                    for day, period in periods
                ]
                axis = [(day.about.day, period) for day, period in periods]
                yield period_chart(f"{name}: shortfall", axis, self._traces(short, "MW", bars=False))

    def _zone_columns(self) -> list[Column]:
        return [
            *_WHEN,
            *self._pair("price", "money"),
            *self._pair("demand", "mw"),
            *self._pair("accepted", "mw"),
            *self._pair("net position", "mw"),
        ]

    def _detail(self, key: tuple[str, str, str]) -> Section:
        (series, product, area), days = key, self._zones[key]
        axis = [(day.about.day, period) for day in days for period in day.about.periods]
        charts = [
            period_chart(f"{title} in {area}", axis, self._traces(_pairs(days, figure), unit, bars=False))
            for title, figure, unit in (
                ("Price", "price", days[0].about.price_unit),
                ("Net position", "net_position_mw", "MW"),
            )
        ]
        differing = [row for row in _period_rows(days) if row[2::2] != row[3::2]]
        table = Table("Periods that differ", self._zone_columns(), differing, "Volumes are in MW.")
        return Section(f"{series}, {area} {product}", charts, [table])

    def _zone_periods(self) -> Table:
        rows = [[*key, *row] for key, days in self._zones.items() for row in _period_rows(days)]
        columns = [Column("Auction"), Column("Product"), Column("Area"), *self._zone_columns()]
        note = f"Prices are in {self._days[0].about.price_unit}, and volumes in MW."
        return Table("Zones by period", columns, rows, note)

    def _shortfall_periods(self) -> Table:
        rows: list[list[Value]] = [
            [day.about.series, product, day.about.day, str(period), one, other]
            for day in self._days
            for product in day.sides[0].shortfall_mw
            for period, one, other in zip(
                day.about.periods, *(side.shortfall_mw[product] for side in day.sides), strict=True
            )
            if one or other
        ]
        columns = [Column("Auction"), Column("Product"), *_WHEN, *self._pair("MW", "mw")]
        return Table("Shortfall by period", columns, rows, "Only periods with a shortfall.")

    def _exchange_rows(self) -> Iterator["_Flow"]:
        for day in self._days:
            one, other = (
                {(row.product, row.source, row.target): row.mw for row in side.exchanges or ()}
                for side in day.sides
            )
            nothing = [_ZERO] * len(day.about.periods)
            for route in sorted(one | other):
                yield _Flow(day.about, route, (one.get(route, nothing), other.get(route, nothing)))

    def _by_border(self, flows: Sequence["_Flow"]) -> Table:
        routes: dict[tuple[str, ...], list[_Pair]] = defaultdict(list)
        for about, route, (one, other) in flows:
            routes[about.series, *route].append((about.mwh([one]), about.mwh([other])))
        rows = [[*route, *_with_difference(_sums(routes[route]))] for route in sorted(routes)]
        return Table("Exchanges", [*_ROUTE, *self._pair("MW×h", "mw", difference=True)], rows)

    def _exchange_periods(self, flows: Sequence["_Flow"]) -> Table:
        rows: list[list[Value]] = [
            [about.series, *route, about.day, str(period), one, other]
            for about, route, sides in flows
            for period, one, other in zip(about.periods, *sides, strict=True)
            if one or other
        ]
        return Table("Exchanges by period", [*_ROUTE, *_WHEN, *self._pair("MW", "mw")], rows)


class _Flow(NamedTuple):
    about: Day
    route: tuple[str, str, str]  # product, exporter, importer
    sides: tuple[list[Decimal], list[Decimal]]


_ROUTE = [Column("Auction"), Column("Product"), Column("Exporter"), Column("Importer")]


def _shortfall(figures: Figures) -> Iterable[list[Decimal]]:
    return figures.shortfall_mw.values()


def _sums(pairs: Iterable[_Pair]) -> _Pair:
    one = other = _ZERO
    for pair in pairs:
        one, other = one + pair[0], other + pair[1]
    return one, other


def _money(days: Iterable[Compared], figure: str) -> _Pair:
    return _sums((getattr(day.sides[0], figure), getattr(day.sides[1], figure)) for day in days)


def _mwh(days: Iterable[Compared], rows: Callable[[Figures], Iterable[list[Decimal]]]) -> _Pair:
    return _sums((day.about.mwh(rows(day.sides[0])), day.about.mwh(rows(day.sides[1]))) for day in days)


def _with_difference(pair: Sequence[Decimal | None]) -> list[Decimal | None]:
    one, other = pair
    return [one, other, None if one is None or other is None else other - one]


def _pairs(days: Iterable[_ZoneDay], figure: str) -> list[tuple[Decimal | None, ...]]:
    return [pair for day in days for pair in zip(*map(attrgetter(figure), day.sides), strict=True)]


def _means(days: Sequence[_ZoneDay], figure: str) -> tuple[Decimal | None, ...]:
    sides = ([each for each in side if each is not None] for side in zip(*_pairs(days, figure), strict=True))
    return tuple(cents(sum(side, _ZERO) / len(side)) if side else None for side in sides)


def _change(days: Sequence[_ZoneDay]) -> Decimal:
    """A rough size, by which the zones are put in order."""
    pairs = [*_pairs(days, "price"), *_pairs(days, "net_position_mw")]
    return sum((abs((one or _ZERO) - (other or _ZERO)) for one, other in pairs), _ZERO)


def _period_rows(days: Iterable[_ZoneDay]) -> Iterator[list[Value]]:
    for about, sides in days:
        figures = ("price", "demand_mw", "accepted_mw", "net_position_mw")
        columns = [getattr(side, figure) for figure in figures for side in sides]
        for period, *values in zip(about.periods, *columns, strict=True):
            yield [about.day, str(period), *values]
