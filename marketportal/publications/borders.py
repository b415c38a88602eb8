"""The public tables of an auction's borders (Article 12 of the allocation methodology)."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Any

from marketportal.crosszonal import gaps
from marketportal.crosszonal.capacity import limits_of
from marketportal.crosszonal.curtailment import cuts_in
from marketportal.crosszonal.models import Border, DefaultLimit
from marketportal.crosszonal.values import forecasts_of
from marketportal.filters import money, mw
from marketportal.markets.clock import runs_of
from marketportal.markets.models import Auction, Product
from marketportal.publications.tables import Table, by_period


def border_tables(auction: Auction, product: Product) -> dict[str, Any]:
    """The context of `publications/borders.html`. Empty for an auction without borders."""
    borders = Border.objects.of(auction)
    if auction.is_final:  # a border that was added later had no part in it
        used = set(auction.forecasts.values_list("border", flat=True))
        borders = [border for border in borders if border.pk in used]
    if not borders:
        return {}
    forecasts = forecasts_of(auction, borders)
    values = {
        str(border).replace(" →", "\N{NO-BREAK SPACE}→"): row.values for border, row in forecasts.items()
    }
    context = {
        "limits": [
            {"border": border, "span": span, "limits": limits, "mark_up": forecasts[border].mark_up}
            for border, periods in limits_of(auction, borders).items()
            for span, limits in runs_of(auction.periods, periods)
        ],
        "values": by_period(
            auction, "Forecast value, EUR/MW/h", values, money, gaps.basis(forecasts.values())
        ),
        "announced": DefaultLimit.objects.filter(border__in=borders, first_day__gt=auction.delivery_date)
        .select_related("border__source", "border__target")
        .order_by("first_day", "border"),
    }
    if auction.is_final:
        context["exchanges"] = _exchanges(auction, product)
        context["allocations"] = list(_allocations(auction, borders))
        context["cuts"] = cuts_in(auction)
    return context


def _exchanges(auction: Auction, product: Product) -> Table:
    routes: dict[str, list[Decimal | None]] = defaultdict(lambda: [None] * len(auction.periods))
    rows = auction.exchanges.filter(product=product).order_by("exporter__code", "importer__code")
    for exporter, importer, period, volume in rows.values_list(
        "exporter__code", "importer__code", "period", "mw"
    ):
        routes[f"{exporter} → {importer}"][period] = volume
    return by_period(auction, f"Exchanges of {product}, MW", routes, mw, "From the exporter to the importer.")


def _allocations(auction: Auction, borders: Sequence[Border]) -> Iterator[dict[str, Any]]:
    prices: dict[tuple[int, int], dict[str, Decimal]] = defaultdict(dict)
    for border_id, period, product, price in auction.exchanges.values_list(
        "border", "period", "product__code", "price"
    ):
        prices[border_id, period][product] = price
    names, spans = {border.pk: str(border) for border in borders}, list(map(str, auction.periods))
    for row in auction.allocations.filter(mw__gt=0).order_by("border", "period"):
        yield {
            "border": names[row.border_id],
            "span": spans[row.period],
            "row": row,
            "prices": prices[row.border_id, row.period],
        }
