"""What follows from a final result: obligations, public figures and messages, all at one instant."""

from collections import defaultdict
from datetime import datetime

from django.db.models import Count

from clearing.case import Case
from clearing.result import Result
from marketportal.accounts.models import BSP_ROLES, Company
from marketportal.auctions.figures import record_figures
from marketportal.auctions.models import Run
from marketportal.auctions.own_results import result_letter
from marketportal.auctions.procedures import procedure_of
from marketportal.auctions.reasons import record_reasons
from marketportal.auctions.shortages import shortages
from marketportal.bids.availability import warn_of_excess
from marketportal.bids.offers import stored_bid_id
from marketportal.markets.models import Auction
from marketportal.notifications.outbox import notify
from marketportal.obligations.models import Obligation

_BATCH = 2000


def record_result(auction: Auction, case: Case, result: Result, *, now: datetime) -> None:
    obligations = _obligations(auction, case, result)
    Obligation.objects.bulk_create(obligations, batch_size=_BATCH)
    record_figures(auction, case, result, obligations)
    auction.runs.filter(state=Run.State.FINAL).update(shortages=shortages(auction, result))
    procedure_of(auction).conclude(auction, case, result, now=now)
    record_reasons(auction, case, result)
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
