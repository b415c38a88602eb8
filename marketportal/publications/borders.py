"""The public tables of an auction's borders (Article 12 of the allocation methodology)."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from decimal import Decimal

from marketportal.crosszonal import gaps
from marketportal.crosszonal.capacity import limits_of
from marketportal.crosszonal.curtailment import cuts_in
from marketportal.crosszonal.models import Border, DefaultLimit
from marketportal.crosszonal.values import forecasts_of
from marketportal.markets.clock import market_time
from marketportal.markets.models import Auction, Product
from marketportal.publications.inputs import REASON
from marketportal.publications.tables import PERIOD, Column, Table, by_period, runs

BORDER = Column("Border")


def borders_in(auction: Auction) -> list[Border]:
    borders = Border.objects.of(auction)
    if borders and auction.is_final:  # a border that was added later had no part in it
        used = set(auction.forecasts.values_list("border", flat=True))
        return [border for border in borders if border.pk in used]
    return borders


def border_input_tables(auction: Auction, borders: Sequence[Border]) -> Iterator[Table]:
    forecasts = forecasts_of(auction, borders)
    announced = DefaultLimit.objects.filter(border__in=borders, first_day__gt=auction.delivery_date)
    notes = [
        "Percentages of NTC that aFRR and mFRR may reserve together. "
        "The limit rises toward the ceiling only as far as demand needs it.",
        *(
            f"The default limit on {row.border} is {row.percent} % from {row.first_day}: {row.reason}"
            for row in announced.select_related("border__source", "border__target").order_by("first_day")
        ),
    ]
    figures = ["Default, %", "Limit, %", "Ceiling, %", "Mark-up, EUR/MW/h"]
    yield Table(
        "border-limits",
        "Border limits and mark-ups",
        [BORDER, PERIOD, *(Column(title, "number") for title in figures), REASON],
        [
            (
                str(border),
                span,
                each.default,
                each.limit,
                each.ceiling,
                forecasts[border].mark_up,
                each.reason,
            )
            for border, periods in limits_of(auction, borders).items()
            for span, each in runs(auction.periods, periods)
        ],
        "\n".join(notes),
    )
    values, basis = (
        {str(border): row.values for border, row in forecasts.items()},
        gaps.basis(forecasts.values()),
    )
    yield by_period("forecast-values", "Forecast value, EUR/MW/h", auction.periods, values, "money", basis)


def allocation_tables(auction: Auction, product: Product, borders: Sequence[Border]) -> Iterator[Table]:
    routes: dict[str, list[Decimal | None]] = defaultdict(lambda: [Decimal(0)] * len(auction.periods))
    prices: dict[tuple[int, int], dict[str, Decimal]] = defaultdict(dict)
    for exporter, importer, code, border_id, period, volume, price in auction.exchanges.values_list(
        "exporter__code", "importer__code", "product__code", "border", "period", "mw", "price"
    ):
        prices[border_id, period][code] = price
        if code == product.code:
            routes[f"{exporter} → {importer}"][period] = volume
    note = "From the exporter to the importer."
    yield by_period(
        "exchanges", "Exchanges, MW", auction.periods, dict(sorted(routes.items())), "number", note
    )
    yield _allocations(auction, borders, prices)
    if (elements := _elements(auction)).rows:
        yield elements
    if cuts := cuts_in(auction):
        volumes = [Column(f"{what}, MW", "number") for what in ("Capacity left", "Allocated", "Remaining")]
        rows = [
            (str(by.border), cut.period, by.capacity_mw, cut.allocation.mw, cut.kept_mw, by.reason)
            for cut, by in ((cut, cut.curtailment) for cut in cuts)
        ]
        yield Table("curtailments", "Curtailments", [BORDER, PERIOD, *volumes, REASON], rows)


def _allocations(
    auction: Auction, borders: Sequence[Border], prices: dict[tuple[int, int], dict[str, Decimal]]
) -> Table:
    names = {border.pk: str(border) for border in borders}
    allocated = list(auction.allocations.filter(mw__gt=0).order_by("border", "period"))
    flow_based = any(row.flow_based_price is not None for row in allocated)
    columns = [
        BORDER,
        PERIOD,
        Column("NTC, MW", "number"),
        Column("Allocated, MW", "number"),
        Column("Earlier market, MW", "number", on_page=auction.series.follows_id is not None),
        Column("Limit applied, %", "number"),
        Column("Limit"),
        Column("Congested"),
        Column("Forecast value, EUR/MW/h", "money"),
        *(Column(f"Price {code}, EUR/MW/h", "money") for code in auction.products),
        Column("Congestion income, EUR", "money"),
        Column("Flow-based price, EUR/MW/h", "money", on_page=flow_based),
        Column("At the flow-based price, EUR", "money", on_page=flow_based),
        Column("Decided", "instant", on_page=False),
    ]
    rows = [
        (
            names[row.border_id],
            auction.periods[row.period],
            row.ntc_mw,
            row.mw,
            row.earlier_mw,
            row.percent,
            "raised" if row.raised_mw else "",
            "yes" if row.congested else "no",
            row.value,
            *(prices[row.border_id, row.period].get(code) for code in auction.products),
            row.congestion_income,
            row.flow_based_price,
            row.flow_based_amount,
            auction.final_at,
        )
        for row in allocated
    ]
    assert auction.final_at
    note = (
        f"Decided on {market_time(auction.final_at)}, for both products. "
        "Upward capacity reserves the direction of its export, and downward capacity the opposite one. "
        "The price is the importing zone's less the exporting zone's."
    )
    if flow_based:
        note += " The flow-based price follows from the elements' shadow prices, and nobody pays it."
    title = "Allocated cross-zonal capacity"
    return Table("allocations", title, columns, rows, note, empty="No capacity was allocated.")


def _elements(auction: Auction) -> Table:
    figures = {
        "RAM, MW": "ram_mw",
        "Load, MW": "mw",
        "Earlier market, MW": "earlier_mw",
        "Limit applied, %": "percent",
        "Shadow price, EUR/MW/h": "shadow_price",
    }
    loads = auction.element_loads.order_by("name", "period").values_list("name", "period", *figures.values())
    return Table(
        "elements",
        "Critical network elements",
        [Column("Element"), PERIOD, *(Column(title, "number") for title in figures)],
        [(name, auction.periods[period], *rest) for name, period, *rest in loads],
        "Those with a load or a shadow price. RAM is the remaining available margin.",
    )
