"""A delivery day's demand and limits, period by period."""

from collections import defaultdict
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal

from clearing.cooperation.limits import default_limits
from marketportal.markets.models import Auction, Demand, Limit, Market
from marketportal.markets.models.dated import per_period

# (area, product): MW per period
DemandTable = dict[tuple[str, str], list[Decimal]]

_BLOCK_REASON = "Core share and export limit of the LFC block (Regulation (EU) 2017/1485, Annex VI)"


@dataclass(frozen=True, order=True)
class Scope:
    """What a limit is on."""

    product: str
    areas: tuple[str, ...]
    sub_area: str = ""

    def __str__(self) -> str:
        return f"{' + '.join(self.areas)} {self.sub_area}".strip()


@dataclass(frozen=True)
class Bounds:
    min_mw: Decimal | None = None
    max_mw: Decimal | None = None
    reason: str = ""

    @property
    def cross(self) -> bool:
        return self.min_mw is not None and self.max_mw is not None and self.min_mw > self.max_mw


LimitTable = dict[Scope, list[Bounds]]


def last_auction_on(market: Market, day: date) -> Auction | None:
    """The day's last auction, to read inputs from. It is not a stored row, so it can be for any day."""
    series = market.series.exclude(followed_by__market=market).last()
    return Auction(series=series, delivery_date=day) if series and market.settings_on(day) else None


def demand_of(auction: Auction) -> DemandTable:
    """Every area and product of the auction. Where no value holds, the demand is 0."""
    day = auction.delivery_date
    rows = defaultdict(list)
    for row in Demand.objects.filter(Demand.holding_on(day), product__market=auction.market):
        rows[row.area_id, row.product_id].append(row)
    return {
        (area.code, product.code): [
            row.mw if row else Decimal(0)
            for row in per_period(rows[area.pk, product.pk], day, auction.periods)
        ]
        for product in auction.products.values()
        for area in auction.areas.values()
    }


def limits_of(auction: Auction, demand: DemandTable) -> LimitTable:
    """The limits that count. Should a minimum pass its maximum, the maximum holds, as in every rulebook."""
    return {
        scope: [replace(bounds, min_mw=bounds.max_mw) if bounds.cross else bounds for bounds in periods]
        for scope, periods in stated_limits(auction, demand).items()
    }


def stated_limits(auction: Auction, demand: DemandTable) -> LimitTable:
    """The LFC blocks' defaults, overridden by what operators have entered."""
    table, day, periods = _block_defaults(auction, demand), auction.delivery_date, auction.periods
    for scope, rows in _entered_limits(auction).items():
        lows = per_period((row for row in rows if row.min_mw is not None or row.max_mw is None), day, periods)
        highs = per_period(
            (row for row in rows if row.max_mw is not None or row.min_mw is None), day, periods
        )
        table[scope] = list(map(_override, table.get(scope, [Bounds()] * len(periods)), lows, highs))
    return {
        scope: table[scope]
        for scope in sorted(table)
        if any(bounds.min_mw or bounds.max_mw is not None for bounds in table[scope])
    }


def _block_defaults(auction: Auction, demand: DemandTable) -> LimitTable:
    table = {}
    for block in auction.market.lfc_blocks.prefetch_related("areas"):
        areas = tuple(sorted(area.code for area in block.areas.all() if area.code in auction.areas))
        for product in auction.products if areas else ():
            table[Scope(product, areas)] = [
                Bounds(*default_limits(sum(mw, Decimal(0)), core_share=block.has_core_share), _BLOCK_REASON)
                for mw in zip(*(demand[area, product] for area in areas), strict=True)
            ]
    return table


def _entered_limits(auction: Auction) -> dict[Scope, list[Limit]]:
    rows = Limit.objects.filter(Limit.holding_on(auction.delivery_date), product__market=auction.market)
    by_scope = defaultdict(list)
    for row in rows.select_related("product", "sub_area").prefetch_related("areas"):
        if areas := tuple(sorted(area.code for area in row.areas.all() if area.code in auction.areas)):
            by_scope[Scope(row.product.code, areas, row.sub_area.code if row.sub_area else "")].append(row)
    return by_scope


def _override(default: Bounds, low_row: Limit | None, high_row: Limit | None) -> Bounds:
    """An entered bound wins over a default that would cross it."""
    low, high = low_row.min_mw if low_row else None, high_row.max_mw if high_row else None
    reasons = [
        row.reason if row and bound is not None else default.reason
        for row, bound in ((low_row, low), (high_row, high))
    ]
    bounds = Bounds(
        default.min_mw if low is None else low,
        default.max_mw if high is None else high,
        "; ".join(dict.fromkeys(filter(None, reasons))),
    )
    if bounds.cross and None in (low, high):
        entered = high if low is None else low
        return replace(bounds, min_mw=entered, max_mw=entered)
    return bounds
