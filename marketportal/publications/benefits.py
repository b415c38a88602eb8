"""The tables that follow within a week: capacity used and released, and what the exchange gained."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from datetime import timedelta
from decimal import Decimal

from marketportal.markets.models import Auction, Product
from marketportal.publications.borders import BORDER
from marketportal.publications.results import with_total
from marketportal.publications.tables import PERIOD, Column, Table, by_period
from marketportal.reports.models import Assessment
from marketportal.reports.use import use_of

_AGAINST = "Against a clearing without exchange, in which unmet demand costs the price limit."
_CUT_SHORT = " A time limit ended that clearing's search, so the figures may be too high."


def benefit_tables(auction: Auction, product: Product) -> Iterator[Table]:
    due = auction.delivery_date + timedelta(7)
    volumes = [Column(f"{what}, MW", "number") for what in ("Allocated", "Held", "Used", "Released")]
    yield Table(
        "capacity-used",
        "Capacity used and released",
        [BORDER, PERIOD, *volumes],
        [
            (str(row.border), auction.periods[row.period], row.mw, use.held_mw, use.used_mw, use.released_mw)
            for use, row in ((use, use.allocation) for use in use_of(auction))
        ],
        f"For both products. Held is what any curtailment left. The TSOs enter what was used by {due}.",
        empty="No capacity was allocated.",
    )
    saved: dict[str, list[Decimal | None]] = defaultdict(lambda: [None] * len(auction.periods))
    gained = saved.copy()
    rows = auction.benefits.filter(product=product).order_by("area__code")
    for area, period, cost, welfare in rows.values_list(
        "area__code", "period", "cost_saved", "welfare_gained"
    ):
        saved[area][period], gained[area][period] = cost, welfare
    note = _AGAINST + _CUT_SHORT * Assessment.objects.filter(auction=auction, cut_short=True).exists()
    for key, title, figures in (
        ("cost-saved", "Cost saved, EUR", saved),
        ("welfare-gained", "Welfare gained, EUR", gained),
    ):
        table = by_period(key, title, auction.periods, with_total(figures), "money", note)
        yield replace(table, empty=f"Not computed yet. It is published by {due}.")
