"""The tables of what is public before the gate closes: gate times, notices, demand and limits."""

from collections.abc import Iterable, Iterator
from datetime import datetime

from marketportal.markets.clock import Clock, Period
from marketportal.markets.inputs import demand_of, limits_of
from marketportal.markets.models import Auction, DemandRevision, Notice, Product
from marketportal.publications.tables import PERIOD, Column, Table, by_period, runs

REASON = Column("Reason", wraps=True)


def calendar_table(auctions: Iterable[Auction], *, now: datetime) -> Table:
    times = [Column(title, "instant") for title in ("Gate opens", "Gate closes", "Result by", "Final since")]
    rows = [
        (a.delivery_date, a.status(now), a.gate_opens_at, a.gate_closes_at, a.results_due_at, a.final_at)
        for a in auctions
    ]
    return Table("calendar", "Gate times", [Column("Delivery day", "day"), Column("Status"), *times], rows)


def notices_table(notices: Iterable[Notice]) -> Table:
    texts = [Column("Kind"), Column("Title", wraps=True), Column("Text", wraps=True)]
    rows = [(each.published_at, each.get_kind_display(), each.title, each.text) for each in notices]
    columns = [Column("Published", "instant"), *texts]
    return Table("notices", "Notices", columns, rows, empty="No notice has been published.")


def input_tables(auction: Auction, product: Product) -> Iterator[Table]:
    demand = demand_of(auction)
    if not auction.is_final:  # the result has the demand that was cleared
        by_area = {area: demand[area, product.code] for area in auction.areas}
        yield by_period("demand", "Demand, MW", auction.periods, by_area, "number")
    if revisions := list(_revisions(auction, product)):
        volumes = [Column("MW before", "number"), Column("MW after", "number")]
        columns = [Column("Revised", "instant"), Column("Area"), PERIOD, *volumes]
        yield Table("revisions", "Revisions of demand", columns, revisions)
    yield Table(
        "limits",
        "Limits on the accepted volume",
        [Column("Where"), PERIOD, Column("Minimum, MW", "number"), Column("Maximum, MW", "number"), REASON],
        [
            (str(scope), span, bounds.min_mw, bounds.max_mw, bounds.reason)
            for scope, periods in limits_of(auction, demand).items()
            if scope.product == product.code
            for span, bounds in runs(auction.periods, periods)
            if bounds.min_mw or bounds.max_mw is not None
        ],
        empty="No minimum or maximum applies.",
    )


def _revisions(auction: Auction, product: Product) -> Iterator[tuple[object, ...]]:
    day = auction.delivery_date
    for row in DemandRevision.objects.filter(product=product, delivery_date=day).select_related("area"):
        start, end = (Clock.parse(clock).nearest_instant(day) for clock in row.span.split("–"))
        yield row.revised_at, row.area.code, Period(0, start, end), row.before_mw, row.after_mw
