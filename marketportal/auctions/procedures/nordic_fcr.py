"""Nordic FCR: the first auction looks ahead to the second, and the second builds on the first."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime
from decimal import Decimal

from msgspec.structs import replace

from clearing.case import Area, Case, Earlier
from clearing.nordic_fcr import settlement
from clearing.result import Result, TsoLine
from marketportal.auctions.expected_cost import curves_of, history_of
from marketportal.auctions.procedures.base import Frozen, Procedure
from marketportal.markets.models import Auction
from marketportal.obligations.charges import Slot, holdings_of
from marketportal.obligations.days import MarketDay
from marketportal.obligations.models import Obligation
from marketportal.obligations.repurchases import fix_charges


class NordicFcr(Procedure):
    def complete(self, auction: Auction, case: Case, *, now: datetime) -> Frozen:
        if not _is_first(auction):
            return Frozen(replace(case, earlier=list(_earlier(auction.predecessor))))
        history = history_of(auction)
        curves = curves_of(auction, history)
        remarks = []
        if overwritten := dict.fromkeys(curve.product.name for curve in curves if curve.overwrite):
            remarks.append(f"A TSO has set the second auction's expected cost for {', '.join(overwritten)}.")
        elif not history:
            remarks.append("With no earlier second auction to go by, this auction buys all of the demand.")
        return Frozen(replace(case, deferred=[step for curve in curves for step in curve.steps]), remarks)

    def conclude(self, auction: Auction, case: Case, result: Result, *, now: datetime) -> None:
        if not _is_first(auction):
            fix_charges(MarketDay(auction.market, auction.delivery_date), now=now)

    def tso_lines(self, auction: Auction) -> list[TsoLine]:
        """Article 11, once for the day, with the second auction.

        They come from the ledger, since a repurchase on the delivery day and its direct purchase change
        them after the result is final.
        """
        if _is_first(auction):
            return []
        demand: dict[Slot, dict[str, Decimal]] = defaultdict(dict)
        for product_id, period, area, volume in auction.area_results.values_list(
            "product", "period", "area__code", "demand_mw"
        ):
            demand[product_id, period][area] = volume
        holdings = holdings_of(MarketDay(auction.market, auction.delivery_date).lines())
        areas = [Area(code, area.tso.code) for code, area in auction.areas.items()]
        return [
            line
            for code, product in sorted(auction.products.items())
            for period in auction.periods
            for line in settlement.tso_lines(
                delivery_date=auction.delivery_date,
                hours=Decimal(auction.settings.period_minutes) / 60,
                areas=areas,
                product=code,
                period=period.index,
                demand_mw=demand[product.pk, period.index],
                holdings=holdings[product.pk, period.index],
            )
        ]


def _is_first(auction: Auction) -> bool:
    return auction.series.follows_id is None


def _earlier(first: Auction | None) -> Iterator[Earlier]:
    """The first auction's MW, with the BSP that has them after transfers."""
    lines = list(Obligation.objects.filter(auction=first).prefetch_related("bsp", "area", "product"))
    taken: dict[tuple[int | None, str], Decimal] = defaultdict(Decimal)
    for line in lines:
        taken[line.lot_id, line.kind] -= line.mw
    for lot in sorted(lines, key=lambda line: line.pk):
        if lot.lot_id is None and (volume := lot.mw - taken[lot.pk, Obligation.Kind.TRANSFER_OUT]):
            yield Earlier(
                bsp=lot.bsp.code,
                area=lot.area.code,
                product=lot.product.code,
                period=lot.period,
                mw=volume,
                price=lot.bid_price,
                repurchased_mw=taken[lot.pk, Obligation.Kind.REPURCHASE],
            )
