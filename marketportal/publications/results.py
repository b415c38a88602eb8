"""The tables of a final result, for one product."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from functools import cached_property

from marketportal.markets.models import Auction, Product
from marketportal.publications.accepted import AcceptedBid
from marketportal.publications.models import Withholding
from marketportal.publications.tables import PERIOD, Column, Figures, Kind, Table, by_period

TOTAL = "All areas"


class ProductResult:
    def __init__(self, auction: Auction, product: Product) -> None:
        self.auction, self.product = auction, product
        codes = {area.pk: code for code, area in auction.areas.items()}
        self._rows = list(auction.area_results.filter(product=product).order_by("period"))
        self._by_area = {code: [row for row in self._rows if row.area_id == pk] for pk, code in codes.items()}
        self._overall = list(auction.period_results.filter(product=product).order_by("period"))

    def figures(self, name: str) -> Figures:
        """One attribute of `AreaResult`, by area and period."""
        return {area: [getattr(row, name) for row in rows] for area, rows in self._by_area.items() if rows}

    @cached_property
    def prices(self) -> Figures:
        return self.figures("price")

    @property
    def dearest_period(self) -> int:
        return max(self._rows, key=lambda row: row.price or 0).period if self._rows else 0

    def tables(self) -> Iterator[Table]:
        def table(key: str, title: str, figures: Figures, kind: Kind, note: str = "") -> Table:
            return by_period(key, title, self.auction.periods, figures, kind, note)

        unit, cbmp = self.auction.market.price_unit, self._for_all("cbmp", "CBMP")
        note = "CBMP is the cross-border marginal price." if cbmp else ""
        yield table("prices", f"Marginal price, {unit}", {**self.prices, **cbmp}, "money", note)
        yield table("volumes", "Accepted volume, MW", with_total(self.figures("accepted_mw")), "number")
        means = {**self.figures("mean_bid_price"), **self._for_all("mean_bid_price")}
        yield table("bid-prices", f"Volume-weighted bid price, {unit}", means, "money")
        positions = self.figures("net_position_mw")
        yield table("net-positions", "Net position, MW", positions, "number", self._net_position_note())
        yield table("demand", "Demand, MW", with_total(self.figures("demand_mw")), "number")
        placed = {area: row for area, row in self.figures("shortfall_mw").items() if None not in row}
        note = "" if placed else "Demand is pooled, so a shortfall belongs to no single area."
        yield table("shortfall", "Shortfall, MW", {**placed, **self._for_all("shortfall_mw")}, "number", note)

    def _for_all(self, name: str, column: str = TOTAL) -> Figures:
        values = [getattr(row, name) for row in self._overall]
        return {column: values} if any(value is not None for value in values) else {}

    def _net_position_note(self) -> str:
        series = self.auction.series
        if self.auction.market.series.count() == 1:
            return "Accepted volume less the demand that is met. An exporter's is positive."
        if series.follows_id:
            return "The volume held from both auctions, after repurchases before this gate, less demand."
        return "Accepted volume less the whole day's demand. The second auction buys what is left."


def with_total(figures: Figures) -> Figures:
    totals = [sum(filter(None, column), Decimal(0)) for column in zip(*figures.values(), strict=True)]
    return {**figures, TOTAL: totals} if figures else {}


def bids_table(auction: Auction, bids: Sequence[AcceptedBid], withheld: Sequence[Withholding]) -> Table:
    price = Column(f"Bid price, {auction.market.price_unit}", "money")
    return Table(
        "accepted-bids",
        "Accepted bids",
        [PERIOD, Column("Area"), price, Column("Offered, MW", "number"), Column("Accepted, MW", "number")],
        [(auction.periods[bid.period], bid.area, bid.price, bid.offered_mw, bid.accepted_mw) for bid in bids],
        " ".join(f"The TSO withholds the accepted bids of {each.area}: {each.reason}" for each in withheld),
        empty="No accepted bid is published for this period.",
    )
