"""A published day takes the portal's own path: bids are submitted, the gate closes, the task clears."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import timedelta
from decimal import Decimal

from marketportal.accounts.models import Company
from marketportal.auctions import tasks
from marketportal.auctions.gate import close_gate
from marketportal.auctions.models import Run
from marketportal.bids.entry import BidEntry
from marketportal.bids.submission import submit_bids
from marketportal.markets.calendar import schedule
from marketportal.markets.catalogue import install_markets
from marketportal.markets.models import Auction, Demand, Series
from marketportal.participants.models import Prequalification
from marketportal.replay.published import MARKET, PRODUCT, Overview
from settlement.drafting import draft_month
from settlement.models import Invoice
from tabular import Fault, InputError


@dataclass(frozen=True)
class Replay:
    cost: Decimal
    differences: list[str]
    invoices: list[Invoice]


def replay(overview: Overview, entries: list[BidEntry]) -> Replay:
    """Needs an empty database. Raises `InputError` for bids that the portal refuses."""
    install_markets(valid_from=overview.day)
    auction = schedule(Series.objects.get(code=MARKET), overview.day)
    assert auction is not None
    _enter_demand(auction, overview)
    _submit(auction, entries)
    close_gate(auction, now=auction.gate_closes_at)
    tasks.clear(auction.pk)
    run = auction.runs.brief().get()
    if run.state != Run.State.FINAL or run.cost is None:
        raise RuntimeError(f"The auction did not clear: {run.error}")

    prices = run.result().prices
    differences = [
        f"{area} {auction.periods[period]}: {prices[area][PRODUCT][period]} EUR/MW, but {price} was published"
        for (area, period), price in sorted(overview.prices.items())
        if prices[area][PRODUCT][period] != price
    ]
    drafts = draft_month(auction.market, overview.day.replace(day=1), now=auction.periods[-1].end)
    return Replay(run.cost, differences, [draft for draft in drafts if draft.kind == Invoice.Kind.TSO])


def _enter_demand(auction: Auction, overview: Overview) -> None:
    for (area, period), mw in overview.demand_mw.items():
        Demand.objects.create(
            product=auction.products[PRODUCT],
            area=auction.areas[area],
            first_day=overview.day,
            last_day=overview.day,
            start=str(auction.periods[period].start_clock),
            end=str(auction.periods[period].end_clock),
            mw=mw,
        )


def _submit(auction: Auction, entries: list[BidEntry]) -> None:
    """The lists name no BSP and no time, so one stand-in sends all of an area's bids at once."""
    by_area, faults = defaultdict(list), []
    for entry in entries:
        by_area[entry.area].append(entry)
    for code, its_entries in by_area.items():
        if (area := auction.areas.get(code)) is None:
            faults += [
                Fault(f"“{code}” is not in the FCR Cooperation", each.row, "COUNTRY") for each in its_entries
            ]
            continue
        bsp = area.tso.bsps.create(
            kind=Company.Kind.BSP, code=f"bsps-{code}", name=f"The BSPs of {area.name}"
        )
        bsp.prequalifications.create(
            name="Everything offered",
            product=auction.products[PRODUCT],
            area=area,
            mw=100_000,
            valid_from=auction.delivery_date,
            status=Prequalification.Status.APPROVED,
        )
        received_at = auction.gate_closes_at - timedelta(hours=1)
        try:
            submit_bids(its_entries, bsp=bsp, sender=None, received_at=received_at, source="Published list")
        except InputError as error:
            faults += error.faults
    if faults or not entries:
        raise InputError(sorted(faults, key=lambda fault: fault.row or 0) or "The list has no bids.")
