"""Where each auction stands, for the operators."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import datetime, timedelta
from decimal import Decimal

from django.db.models import Q, Sum

from marketportal.auctions.approval import obstacle
from marketportal.auctions.models import Run
from marketportal.auctions.procedures import procedure_of
from marketportal.auctions.run_states import builds_on_a_draft
from marketportal.auctions.runs import is_stuck, waits_for
from marketportal.markets.clock import Period, market_date
from marketportal.markets.inputs import demand_of
from marketportal.markets.models import Auction, ExchangeRate


@dataclass(frozen=True)
class Standing:
    label: str
    tone: str  # the name of a colour in the style sheet
    detail: str = ""
    running_since: datetime | None = None


@dataclass(frozen=True)
class Cover:
    """What is offered against the demand, in the period with demand where it covers it least."""

    period: Period
    offered_mw: Decimal
    demand_mw: Decimal

    @property
    def spare_mw(self) -> Decimal:
        return self.offered_mw - self.demand_mw


@dataclass(frozen=True)
class Outlook:
    auction: Auction
    standing: Standing
    cover: dict[str, list[Cover]]  # by product, in the order of the auction's areas
    missing: list[str]


def board(*, now: datetime) -> dict[str, list[Outlook]]:
    """The auctions by the day of their gate. One that is overdue stays on today's board."""
    today = market_date(now)
    listed = Auction.objects.filter(
        Q(delivery_date__gt=today) | ~Q(state=Auction.State.FINAL), delivery_date__lte=today + timedelta(2)
    )
    days: dict[str, list[Outlook]] = {"Today": [], "Tomorrow": []}
    for auction in listed.order_by("gate_closes_at", "series"):
        days["Tomorrow" if market_date(auction.gate_closes_at) > today else "Today"].append(
            outlook(auction, now)
        )
    return days


def outlook(auction: Auction, now: datetime) -> Outlook:
    demand, offered = demand_of(auction), _offered_mw(auction)
    cover = {
        product.name: [
            min(
                map(Cover, auction.periods, offered[area.pk, product.pk], demand[area.code, product.code]),
                key=lambda cover: (not cover.demand_mw, cover.spare_mw),
            )
            for area in auction.areas.values()
        ]
        for product in auction.products.values()
    }
    missing = []
    if not auction.is_final:
        if idle := [
            area for area in auction.areas if not any(any(demand[area, p]) for p in auction.products)
        ]:
            missing.append(f"There is no demand in {', '.join(idle)}.")
        if auction.settings.sek_allowed and ExchangeRate.known_at(auction.gate_closes_at) is None:
            missing.append("No ECB rate is stored, so bids in SEK are refused.")
        missing += procedure_of(auction).missing_inputs(auction, now=now)
    return Outlook(auction, standing(auction, now), cover, missing)


def standing(auction: Auction, now: datetime) -> Standing:
    match auction.state:
        case Auction.State.FINAL:
            return Standing("Final", "done")
        case Auction.State.REVIEW:
            return Standing("Verified", "waiting", obstacle(auction, now) or "About to be published")
        case Auction.State.OPEN if now < auction.gate_opens_at:
            return Standing("Upcoming", "idle")
        case Auction.State.OPEN if now < auction.gate_closes_at:
            return Standing("Open", "open")
    if run := auction.runs.brief().filter(state=Run.State.RUNNING).first():
        return Standing("Clearing", "open", run.stage.capitalize(), run.started_at)
    if before := waits_for(auction):
        return Standing("Closed", "waiting", f"Waiting for {before.series}")
    if is_stuck(auction):
        return Standing("Failed", "failed", "It needs an operator")
    return Standing("Closed", "waiting", "Waiting for a worker")


def _offered_mw(auction: Auction) -> dict[tuple[int, int], list[Decimal]]:
    """By area and product, per period. An exclusive group counts with its largest bid.

    The demand of a second auction is a total, so what the first one bought counts too.
    """
    offered: dict[tuple[int, int], list[Decimal]] = defaultdict(lambda: [Decimal(0)] * len(auction.periods))
    bids, terms = auction.bids.live(), ("area", "product", "period", "length")
    for area, product, first, length, mw in bids.filter(exclusive="").values_list(*terms).annotate(Sum("mw")):
        for period in range(first, first + length):
            offered[area, product][period] += mw
    if auction.predecessor and not builds_on_a_draft(auction):
        held = auction.predecessor.obligations.values_list("area", "product", "period").annotate(Sum("mw"))
        for area, product, period, mw in held:
            offered[area, product][period] += mw
    largest: dict[tuple[int, int, int, int, str], Decimal] = {}
    grouped = bids.exclude(exclusive="").values_list(*terms, "mw", "bsp", "exclusive")
    for area, product, first, length, mw, bsp, group in grouped:
        for period in range(first, first + length):
            key = area, product, period, bsp, group
            largest[key] = max(mw, largest.get(key, mw))
    for (area, product, period, _, _), mw in largest.items():
        offered[area, product][period] += mw
    return offered
