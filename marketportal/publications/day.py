"""What is public about one auction and product at an instant. The page and its downloads both ask here."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from itertools import chain

from marketportal.auctions.models import Run
from marketportal.charts import Chart, Ladder, Rung
from marketportal.crosszonal.models import Border
from marketportal.markets.clock import Period
from marketportal.markets.models import Auction, Product
from marketportal.publications.accepted import accepted_bids
from marketportal.publications.benefits import benefit_tables
from marketportal.publications.borders import allocation_tables, border_input_tables, borders_in
from marketportal.publications.inputs import input_tables
from marketportal.publications.models import Withholding
from marketportal.publications.price_chart import price_traces
from marketportal.publications.results import ProductResult, bids_table
from marketportal.publications.tables import Table
from marketportal.publications.zone_map import ZoneMap, zone_map


@dataclass(frozen=True)
class PeriodView:
    period: Period
    merit_order: Ladder
    bids: Table
    map: ZoneMap | None


@dataclass(frozen=True)
class PublicDay:
    auction: Auction
    product: Product
    now: datetime

    @cached_property
    def result(self) -> ProductResult | None:
        return ProductResult(self.auction, self.product) if self.auction.is_final else None

    @cached_property
    def borders(self) -> list[Border]:
        return borders_in(self.auction)

    @cached_property
    def withheld(self) -> list[Withholding]:
        return list(Withholding.holding_in(self.auction).filter(product=self.product).select_related("area"))

    @property
    def inputs_are_public(self) -> bool:
        return self.auction.is_final or self.auction.inputs_public_at <= self.now

    def remarks(self) -> list[str]:
        if not self.result:
            return []
        run = Run.final_of(self.auction)
        return [*run.shortages, *run.remarks]

    def sections(self) -> Iterator[tuple[str, Iterator[Table]]]:
        """A table is built when it is reached."""
        auction, product = self.auction, self.product
        if self.result:
            yield "Result by area", self.result.tables()
        if self.result and self.borders:
            yield "Cross-zonal capacity", allocation_tables(auction, product, self.borders)
            yield "Use and benefits", benefit_tables(auction, product)
        inputs = input_tables(auction, product) if self.inputs_are_public else ()
        if inputs or self.borders:
            borders = border_input_tables(auction, self.borders) if self.borders else ()
            yield "Inputs", chain(inputs, borders)

    def table(self, key: str) -> Table | None:
        if key == "accepted-bids" and self.result:
            return bids_table(self.auction, accepted_bids(self.auction, product=self.product), self.withheld)
        return next((table for _, tables in self.sections() for table in tables if table.key == key), None)

    def price_chart(self) -> Chart | None:
        traces = price_traces(self.result.prices, self.auction.market.price_unit) if self.result else []
        starts = [str(period.start_clock) for period in self.auction.periods]
        title = f"Marginal price of {self.product} over the day"
        return Chart(title, starts, traces, last_end="24:00") if traces else None

    def period_view(self, index: int | None) -> PeriodView | None:
        """By default the period with the day's highest price."""
        if not self.result:
            return None
        auction = self.auction
        period = auction.periods[self.result.dearest_period if index is None else index]
        bids = accepted_bids(auction, product=self.product, period=period.index)
        ladder = Ladder(
            f"Merit order of accepted bids, {period}",
            groups=list(self.result.prices),
            rungs=[Rung(bid.area, bid.accepted_mw, bid.price) for bid in bids],
            unit=auction.market.price_unit,
            x_title="Accepted MW",
        )
        drawn = zone_map(self.result, self.borders, period) if self.borders else None
        return PeriodView(period, ladder, bids_table(auction, bids, self.withheld), drawn)
