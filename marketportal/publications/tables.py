"""The public tables of an auction: a row for each period, and a column for each area."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal

from clearing.result import Result
from marketportal.auctions.models import AreaResult
from marketportal.filters import money, mw
from marketportal.markets.clock import runs_of
from marketportal.markets.inputs import DemandTable, LimitTable
from marketportal.markets.models import Auction, Product

Figures = Mapping[str, Sequence[Decimal | None]]  # column: value per period


@dataclass(frozen=True)
class Table:
    title: str
    columns: list[str]
    rows: list[tuple[str, list[str]]]
    note: str = ""


def by_period(
    auction: Auction, title: str, figures: Figures, write: Callable[[Decimal | None], str], note: str = ""
) -> Table:
    rows = [
        (str(period), [write(row[period.index]) for row in figures.values()]) for period in auction.periods
    ]
    return Table(title, list(figures), rows, note)


def result_tables(auction: Auction, product: Product, result: Result) -> Iterator[Table]:
    cells: dict[str, list[AreaResult]] = defaultdict(list)
    for row in auction.area_results.filter(product=product).select_related("area").order_by("area", "period"):
        cells[row.area.code].append(row)

    def figures(read: Callable[[AreaResult], Decimal | None]) -> dict[str, Sequence[Decimal | None]]:
        return {area: [read(row) for row in rows] for area, rows in cells.items()}

    unit = auction.market.price_unit
    prices = figures(lambda row: row.price) | ({"CBMP": result.cbmp} if result.cbmp else {})
    volumes = figures(lambda row: row.accepted_mw)
    volumes["Total"] = [
        sum(filter(None, column), Decimal(0)) for column in zip(*volumes.values(), strict=True)
    ]
    if any(result.shortfall[product.code]):
        volumes["Shortfall"] = result.shortfall[product.code]
    yield by_period(auction, f"Marginal price, {unit}", prices, money)
    yield by_period(auction, "Accepted volume, MW", volumes, mw)
    yield by_period(
        auction, f"Volume-weighted bid price, {unit}", figures(lambda row: row.mean_bid_price), money
    )
    if auction.market.series.count() == 1:  # with two auctions a day, neither alone is a position
        positions = figures(lambda row: row.accepted_mw - row.demand_mw)
        yield by_period(auction, "Net position, MW", positions, mw, "Accepted volume less demand.")
    yield by_period(auction, "Demand, MW", figures(lambda row: row.demand_mw), mw)


def demand_table(auction: Auction, product: Product, demand: DemandTable) -> Table:
    return by_period(auction, "Demand, MW", {area: demand[area, product.code] for area in auction.areas}, mw)


def limit_rows(auction: Auction, product: Product, limits: LimitTable) -> Iterator[dict[str, object]]:
    """One row for each run of periods in which a limit stays the same."""
    for scope, periods in limits.items():
        if scope.product != product.code:
            continue
        for span, bounds in runs_of(auction.periods, periods):
            if bounds.min_mw or bounds.max_mw is not None:
                yield {"where": scope, "span": span, "bounds": bounds}
