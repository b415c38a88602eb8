"""The public figures of a final result, stored so that no page has to read the result's file."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import timedelta
from decimal import Decimal
from itertools import groupby

from clearing.case import Case, at
from clearing.money import cents
from clearing.result import Result
from marketportal.auctions.models import AreaResult, DayResult, PeriodResult
from marketportal.markets.models import Auction
from marketportal.obligations.models import Obligation

_BATCH = 2000


def record_figures(auction: Auction, case: Case, result: Result, awards: Sequence[Obligation]) -> None:
    by_area = list(_area_results(auction, case, result, awards))
    AreaResult.objects.bulk_create(by_area, batch_size=_BATCH)
    PeriodResult.objects.bulk_create(_period_results(auction, result, awards), batch_size=_BATCH)
    DayResult.objects.bulk_create(day_results(auction, by_area))


def _volume(awards: Sequence[Obligation]) -> Decimal:
    return sum((line.mw for line in awards), Decimal(0))


def _mean_bid_price(awards: Sequence[Obligation]) -> Decimal | None:
    return cents(sum(line.mw * line.bid_price for line in awards) / _volume(awards)) if awards else None


def _area_results(
    auction: Auction, case: Case, result: Result, awards: Sequence[Obligation]
) -> Iterator[AreaResult]:
    cells = defaultdict(list)
    for line in awards:
        cells[line.area_id, line.product_id, line.period].append(line)
    earlier: dict[tuple[str, str, int], Decimal] = defaultdict(Decimal)
    for held in case.earlier or ():
        earlier[held.area, held.product, held.period] += held.mw - held.repurchased_mw
    for demand in case.demand:
        area, product = auction.areas[demand.area], auction.products[demand.product]
        unmet = result.unmet_demand[area.code][product.code] if result.unmet_demand else None
        for period, price in enumerate(result.prices[area.code][product.code]):
            accepted = cells[area.pk, product.pk, period]
            yield AreaResult(
                auction_id=auction.pk,
                product_id=product.pk,
                area_id=area.pk,
                period=period,
                demand_mw=at(demand.mw, period),
                accepted_mw=_volume(accepted),
                earlier_mw=earlier[area.code, product.code, period],
                shortfall_mw=unmet[period] if unmet else None,
                price=price,
                mean_bid_price=_mean_bid_price(accepted),
            )


def _period_results(auction: Auction, result: Result, awards: Sequence[Obligation]) -> Iterator[PeriodResult]:
    cells = defaultdict(list)
    for line in awards:
        cells[line.product_id, line.period].append(line)
    for code, shortfall in result.shortfall.items():
        product = auction.products[code]
        for period, missing_mw in enumerate(shortfall):
            yield PeriodResult(
                auction_id=auction.pk,
                product_id=product.pk,
                period=period,
                shortfall_mw=missing_mw,
                cbmp=result.cbmp[period] if result.cbmp else None,
                mean_bid_price=_mean_bid_price(cells[product.pk, period]),
            )


def day_results(auction: Auction, by_area: Sequence[AreaResult]) -> Iterator[DayResult]:
    """The rows of one product and area stand together."""
    minutes = [(period.end - period.start) // timedelta(minutes=1) for period in auction.periods]
    for (product_id, area_id), group in groupby(by_area, lambda row: (row.product_id, row.area_id)):
        rows = list(group)
        prices = {row.period: row.price for row in rows if row.price is not None}
        yield DayResult(
            auction_id=auction.pk,
            product_id=product_id,
            area_id=area_id,
            day=auction.delivery_date,
            month=auction.delivery_date.replace(day=1),
            minutes=sum(minutes),
            priced_minutes=sum(minutes[period] for period in prices),
            cent_minutes=sum(int(100 * price) * minutes[period] for period, price in prices.items()),
            kw_minutes=sum(int(1000 * row.accepted_mw) * minutes[row.period] for row in rows),
            lowest_price=min(prices.values(), default=None),
            highest_price=max(prices.values(), default=None),
        )
