"""An mFRR auction in the portal that holds the clearing benchmark's 20,000 bids, just before its gate."""

from collections import defaultdict
from datetime import timedelta

from django.core.management import call_command

from benchmarks.clearing.days import make_day
from clearing.case import Bid, Case, at
from marketportal.accounts.models import Company, Role, User
from marketportal.auctions.approval import finalise
from marketportal.auctions.gate import close_gate
from marketportal.auctions.runs import clear_auction
from marketportal.bids.entry import BidEntry
from marketportal.bids.submission import submit_bids
from marketportal.crosszonal.models import Border, Ntc
from marketportal.demo.scenarios import SCENARIOS
from marketportal.markets.calendar import schedule
from marketportal.markets.catalogue import install_markets
from marketportal.markets.models import Auction, Demand, Series

_BSPS_PER_ZONE = 10


def build(*, seed: int) -> Auction:
    call_command("migrate", verbosity=0)
    install_markets()
    case = make_day("mfrr", seed=seed)
    afrr, mfrr = (schedule(Series.objects.get(code=code), case.delivery_date) for code in ("afrr", "mfrr"))
    assert afrr
    assert mfrr
    _enter_inputs(mfrr, case)
    _bid(mfrr, case)
    close_gate(afrr, now=afrr.gate_closes_at)
    clear_auction(afrr)
    finalise(afrr, now=afrr.results_due_at)
    return mfrr


def _enter_inputs(auction: Auction, case: Case) -> None:
    day = auction.delivery_date
    Demand.objects.bulk_create(
        Demand(
            product=auction.products[row.product],
            area=auction.areas[row.area],
            first_day=day,
            mw=at(row.mw, 0),
        )
        for row in case.demand
    )
    ntc_mw = {(border.source, border.target): at(border.ntc_mw, 0) for border in case.borders}
    Ntc.objects.bulk_create(
        Ntc(border=border, first_day=day, mw=ntc_mw.get(border.zones, 0)) for border in Border.objects.all()
    )
    SCENARIOS["mfrr"].prepare(auction, now=auction.gate_opens_at + timedelta(5))


def _bid(auction: Auction, case: Case) -> None:
    shares: dict[tuple[str, int], list[BidEntry]] = defaultdict(list)
    for bid in case.bids:
        turn = int((bid.link or bid.exclusive or bid.id).rpartition("-")[2])  # a group stays with one BSP
        shares[bid.area, turn % _BSPS_PER_ZONE].append(_entry(auction, bid))
    for order, ((zone, _), entries) in enumerate(shares.items()):
        area, code = auction.areas[zone], f"made-up-{order}"
        bsp = area.tso.bsps.create(kind=Company.Kind.BSP, code=code, name=code)
        for product in auction.products.values():
            bsp.prequalifications.create(
                area=area, product=product, mw=10**5, valid_from=auction.delivery_date, status="approved"
            )
        trader = User.objects.create(email=f"{code}@made-up.example", company=bsp, role=Role.TRADER)
        sent = auction.gate_opens_at + timedelta(minutes=order)
        submit_bids(entries, bsp=bsp, sender=trader, received_at=sent, source="Benchmark")


def _entry(auction: Auction, bid: Bid) -> BidEntry:
    """mFRR has no linked pairs, so their halves become single bids."""
    return BidEntry(
        bid_id=bid.id,
        market=auction.series.code,
        delivery_date=auction.delivery_date,
        area=bid.area,
        product=bid.product,
        start=auction.periods[bid.period].start_clock,
        end=auction.periods[bid.periods[-1]].end_clock,
        mw=bid.mw,
        price=bid.price,
        block=bid.length > 1,
        indivisible=bid.indivisible,
        min_mw=bid.min_mw,
        exclusive=bid.exclusive or "",
    )
