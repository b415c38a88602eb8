"""Borders on their way into a case, and out of a result."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from decimal import Decimal

from clearing import case
from clearing.result import Result
from marketportal.crosszonal import gaps
from marketportal.crosszonal.capacity import limits_of, ntc_of
from marketportal.crosszonal.models import Allocation, Border, Exchange
from marketportal.crosszonal.regulators import report_raised_limits
from marketportal.crosszonal.values import fix_forecasts
from marketportal.markets.clock import overlaps
from marketportal.markets.models import Auction

_BATCH = 2000


def freeze_borders(auction: Auction, earlier: Result | None) -> tuple[list[case.Border], list[str]]:
    """The case's borders, and remarks on what had to stand in for missing inputs.

    `earlier` is the result of the auction's predecessor, which need not be final yet.
    """
    borders = Border.objects.of(auction)
    ntc, limits = ntc_of(auction, borders), limits_of(auction, borders)
    forecasts, reserved = fix_forecasts(auction, borders), _reserved(auction, earlier)
    frozen = [
        case.Border(
            *border.zones,
            ntc_mw=case.compact(ntc[border].mw),
            value=case.compact(forecasts[border].values),
            reserved_mw=case.compact(reserved[border.zones]),
            limit_percent=case.compact([each.limit for each in limits[border]]),
            max_percent=case.compact([each.ceiling for each in limits[border]]),
        )
        for border in borders
    ]
    return frozen, [*gaps.price_remarks(auction, forecasts), *gaps.ntc_remarks(ntc)]


def _reserved(auction: Auction, earlier: Result | None) -> dict[tuple[str, str], list[Decimal]]:
    """What aFRR took. Where its periods are shorter, the fullest of them counts for all of mFRR's."""
    reserved: dict[tuple[str, str], list[Decimal]] = defaultdict(lambda: [Decimal(0)] * len(auction.periods))
    if auction.predecessor and earlier:
        during = overlaps(auction.periods, auction.predecessor.periods)
        for row in earlier.allocations or ():
            reserved[row.source, row.target] = [max(row.mw[index] for index in each) for each in during]
    return reserved


def record_allocation(auction: Auction, frozen: case.Case, result: Result, *, now: datetime) -> None:
    borders = {border.zones: border for border in Border.objects.of(auction)}
    allocations = list(_allocations(auction, borders, frozen.borders, result))
    exchanges = list(_exchanges(auction, borders, result))
    Allocation.objects.bulk_create(allocations, batch_size=_BATCH)
    Exchange.objects.bulk_create(exchanges, batch_size=_BATCH)
    report_raised_limits(auction, allocations, exchanges, now=now)


def _allocations(
    auction: Auction, borders: Mapping[tuple[str, str], Border], frozen: Sequence[case.Border], result: Result
) -> Iterator[Allocation]:
    inputs = {(border.source, border.target): border for border in frozen}
    for row in result.allocations or ():
        given = inputs[row.source, row.target]
        for period, mw in enumerate(row.mw):
            yield Allocation(
                auction_id=auction.pk,
                border=borders[row.source, row.target],
                period=period,
                ntc_mw=case.at(given.ntc_mw, period),
                earlier_mw=case.at(given.reserved_mw, period),
                mw=mw,
                raised_mw=row.raised_mw[period],
                limit_percent=case.at(given.limit_percent, period),
                percent=row.percent[period],
                value=case.at(given.value, period),
                congestion_income=row.congestion_income[period],
                congested=bool(row.congested and row.congested[period]),
                flow_based_price=row.flow_based_price[period] if row.flow_based_price else None,
                flow_based_amount=row.flow_based_amount[period] if row.flow_based_amount else None,
            )


def _exchanges(
    auction: Auction, borders: Mapping[tuple[str, str], Border], result: Result
) -> Iterator[Exchange]:
    for row in result.exchanges or ():
        direction = (row.source, row.target) if row.product == "up" else (row.target, row.source)
        exported, imported = (result.prices[zone][row.product] for zone in (row.source, row.target))
        for period, mw in enumerate(row.mw):
            if mw:
                yield Exchange(
                    auction_id=auction.pk,
                    product=auction.products[row.product],
                    exporter=auction.areas[row.source],
                    importer=auction.areas[row.target],
                    border=borders[direction],
                    period=period,
                    mw=mw,
                    price=(imported[period] or Decimal(0)) - (exported[period] or Decimal(0)),
                )
