"""A BSP's obligations of one day, as a workbook."""

from collections.abc import Sequence

from marketportal.obligations.models import Obligation
from marketportal.obligations.overview import Held
from tabular.writing import MONEY, Heading, Value, Worksheet, write_workbook

_WHERE = ["Delivery day", "Product", "Area", "Period"]
_AMOUNT = Heading("Amount, EUR", MONEY)


def workbook(positions: Sequence[Held]) -> bytes:
    periods: list[list[Value]] = []
    lines: list[list[Value]] = []
    for held in positions:
        product, area, sub_area = held.position
        for row in held.rows:
            where: list[Value] = [held.delivery_date, product.name, str(sub_area or area), str(row.period)]
            periods.append([*where, *row.mw_by_kind, row.held_mw, row.set_aside_mw, row.amount])
            for line in row.lines:
                what = [line.auction.series.name, line.get_kind_display(), line.bid_name]
                lines.append([*where, *what, line.mw, line.price, line.amount, line.provisional, line.rule])
    kinds = [f"{label}, MW" for label in Obligation.Kind.labels]
    details = ["Auction", "Kind", "Bid id", "MW", Heading("Price, EUR", MONEY), _AMOUNT, "May rise", "Rule"]
    return write_workbook(
        [
            Worksheet("Obligations", [*_WHERE, *kinds, "To hold, MW", "Set aside, MW", _AMOUNT], periods),
            Worksheet("Lines", [*_WHERE, *details], lines),  # type: ignore[list-item]
        ]
    )
