"""What follows from a final result: obligations, public figures and messages, all at one instant."""

from collections import defaultdict
from datetime import datetime
from decimal import Decimal

from django.db.models import Count

from clearing.case import Case, at
from clearing.money import cents
from clearing.result import Result
from marketportal.accounts.models import BSP_ROLES, Company
from marketportal.auctions.models import AreaResult
from marketportal.auctions.own_results import result_letter
from marketportal.auctions.procedures import procedure_of
from marketportal.bids.availability import warn_of_excess
from marketportal.bids.offers import stored_bid_id
from marketportal.filters import mw
from marketportal.markets.models import Auction
from marketportal.notifications.outbox import notify
from marketportal.obligations.models import Obligation

_BATCH = 2000


def record_result(auction: Auction, case: Case, result: Result, *, now: datetime) -> None:
    obligations = _obligations(auction, case, result)
    Obligation.objects.bulk_create(obligations, batch_size=_BATCH)
    AreaResult.objects.bulk_create(_area_results(auction, case, result, obligations), batch_size=_BATCH)
    procedure_of(auction).conclude(auction, case, result, now=now)
    awards = defaultdict(list)
    for line in obligations:
        awards[line.bsp_id].append(line)
    bid_counts = dict(auction.bids.live().order_by().values_list("bsp").annotate(Count("pk")))
    for bsp in Company.objects.filter(pk__in=bid_counts):
        notify(
            [bsp],
            BSP_ROLES,
            subject=f"The result of {auction} is final",
            body=result_letter(auction, awards[bsp.pk], bid_counts[bsp.pk]),
            link=auction.url("auction"),
            now=now,
        )
    same_day = Auction.objects.taking_bids(now).filter(delivery_date=auction.delivery_date)
    for later in same_day.filter(series__market=auction.market):
        warn_of_excess(later, now=now)


def _obligations(auction: Auction, case: Case, result: Result) -> list[Obligation]:
    fields = ("pk", "name", "bsp_id", "product_id", "area_id", "sub_area_id", "currency")
    bids = {bid.pk: bid for bid in auction.bids.live().values_list(*fields, named=True)}
    prices = {bid.id: bid.price for bid in case.bids}
    obligations = []
    for award in result.awards:
        bid, period = bids[stored_bid_id(award.bid)], auction.periods[award.period]
        obligations.append(
            Obligation(
                auction_id=auction.pk,
                bsp_id=bid.bsp_id,
                product_id=bid.product_id,
                area_id=bid.area_id,
                sub_area_id=bid.sub_area_id,
                period=award.period,
                starts_at=period.start,
                ends_at=period.end,
                bid_name=bid.name,
                bid_price=prices[award.bid],
                mw=award.mw,
                price=award.price,
                amount=award.amount,
                as_bid=award.as_bid,
                sek_per_eur=auction.sek_per_eur if bid.currency == "SEK" else None,
            )
        )
    return obligations


def _area_results(
    auction: Auction, case: Case, result: Result, obligations: list[Obligation]
) -> list[AreaResult]:
    volumes: dict[tuple[int, int, int], Decimal] = defaultdict(Decimal)
    costs = volumes.copy()
    for line in obligations:
        volumes[line.area_id, line.product_id, line.period] += line.mw
        costs[line.area_id, line.product_id, line.period] += line.mw * line.bid_price
    rows = []
    for demand in case.demand:
        area, product = auction.areas[demand.area], auction.products[demand.product]
        for period, price in enumerate(result.prices[demand.area][demand.product]):
            volume = volumes[area.pk, product.pk, period]
            rows.append(
                AreaResult(
                    auction_id=auction.pk,
                    product_id=product.pk,
                    area_id=area.pk,
                    period=period,
                    demand_mw=at(demand.mw, period),
                    accepted_mw=volume,
                    price=price,
                    mean_bid_price=cents(costs[area.pk, product.pk, period] / volume) if volume else None,
                )
            )
    return rows


def shortages(auction: Auction, result: Result) -> list[str]:
    """Unmet demand and minimums in words, one sentence for each product or limit.

    Where borders keep the zones' markets apart, each zone has its own.
    """
    missing = {f"Demand for {auction.products[product]}": row for product, row in result.shortfall.items()}
    if result.exchanges is not None and result.unmet_demand:
        missing = {
            f"Demand for {auction.products[product]} in {area}": row
            for area, products in result.unmet_demand.items()
            for product, row in products.items()
        }
    for limit in result.unmet_minimums or ():
        where = f"{' + '.join(limit.areas)} {limit.sub_area or ''}".strip()
        missing[f"The minimum of {auction.products[limit.product]} in {where}"] = limit.mw
    return [
        f"{what} is not met in {sum(map(bool, row))} of {len(row)} periods, by up to {mw(max(row))} MW "
        f"({auction.periods[row.index(max(row))]})."
        for what, row in missing.items()
        if any(row)
    ]
