"""Nordic FCR, Article 10(2): the second auction's expected cost, against which the first weighs its bids."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal

from django.db import transaction

from clearing.case import Deferred
from clearing.money import CENT
from clearing.nordic_fcr.deferred import HISTORY_AUCTIONS, default_curve
from marketportal.accounts.models import User
from marketportal.auctions.models import CurveOverwrite, Run
from marketportal.filters import money, mw
from marketportal.locking import lock
from marketportal.markets.clock import Clock, Period
from marketportal.markets.inputs import demand_of
from marketportal.markets.models import Auction, Product
from tabular import refuse

Step = tuple[Decimal, Decimal]  # MW and price

MAX_STEPS = 50
_MAX_MW = Decimal(100_000)


@dataclass(frozen=True)
class Curve:
    """One product in one period, and how it was made."""

    product: Product
    period: Period
    steps: list[Deferred]
    demand_mw: Decimal
    offered_mw: list[Decimal]  # in each auction of the history
    overwrite: CurveOverwrite | None

    @property
    def total_mw(self) -> Decimal:
        return sum((step.mw for step in self.steps), Decimal(0))


def history_of(auction: Auction) -> list[Auction]:
    """The last seven second auctions that were final when this gate closed, oldest first."""
    earlier = Auction.objects.filter(
        series__follows=auction.series,
        delivery_date__lt=auction.delivery_date,
        final_at__lte=auction.gate_closes_at,
    )
    return list(earlier.order_by("-delivery_date")[:HISTORY_AUCTIONS])[::-1]


def curves_of(auction: Auction, history: Sequence[Auction]) -> list[Curve]:
    offered = [_offers(past, auction.periods) for past in history]
    demand = demand_of(auction)
    overwrites = {
        (row.product_id, period): row
        for row in auction.curve_overwrites.select_related("set_by").order_by("pk")
        for period in range(row.period, row.period + row.length)
    }
    curves = []
    for code, product in auction.products.items():
        for period in auction.periods:
            index = period.index
            demand_mw = sum((demand[area, code][index] for area in auction.areas), Decimal(0))
            offers = [each[code, index] for each in offered]
            overwrite = overwrites.get((product.pk, index))
            if overwrite and overwrite.steps is not None:
                steps = [Deferred(code, index, Decimal(v), Decimal(price)) for v, price in overwrite.steps]
            else:
                overwrite = None
                steps = default_curve(product=code, period=index, history=offers, demand_mw=demand_mw)
            totals = [sum((volume for volume, _ in each), Decimal(0)) for each in offers]
            curves.append(Curve(product, period, steps, demand_mw, totals, overwrite))
    return curves


def _offers(past: Auction, periods: Sequence[Period]) -> dict[tuple[str, int], list[Step]]:
    """What its case had on offer, in EUR, at the clock time at which each of `periods` starts."""
    by_period = defaultdict(list)
    for bid in Run.final_of(past).case().bids:
        for index in bid.periods:
            by_period[index].append(bid)
    offers = defaultdict(list)
    for period in periods:
        instant = Clock(period.start_clock.minutes).nearest_instant(past.delivery_date)
        for bid in by_period[next(same.index for same in past.periods if instant < same.end)]:
            offers[bid.product, period.index].append((bid.mw, bid.price))
    return offers


@transaction.atomic
def overwrite_curve(
    auction: Auction,
    *,
    product: Product,
    periods: range,
    steps: Sequence[Step] | None,
    reason: str,
    by: User,
    now: datetime,
) -> None:
    """With no steps the first auction buys everything. None goes back to the average."""
    lock(auction, shared=True)
    auction.reload()
    if auction.state != Auction.State.OPEN or now >= auction.gate_closes_at:
        refuse("the gate has closed, and the curve is fixed")
    if not periods:
        refuse("the end is not after the start", "end")
    if len(steps or ()) > MAX_STEPS:
        refuse(f"a curve has at most {MAX_STEPS} steps", "steps")
    step_mw, limit = auction.market.features.step_mw, auction.settings.price_limit
    for number, (volume, price) in enumerate(steps or (), 1):
        if not 0 < volume <= _MAX_MW or volume % step_mw:
            refuse(
                f"step {number}: MW run from {mw(step_mw)} to {_MAX_MW}, in steps of {mw(step_mw)}", "steps"
            )
        if not 0 <= price <= limit or price % CENT:
            refuse(f"step {number}: a price has two decimals, from 0 to {money(limit)}", "steps")
    cheapest_first = [[str(volume), str(price)] for volume, price in sorted(steps or (), key=lambda s: s[1])]
    auction.curve_overwrites.create(
        product=product,
        period=periods.start,
        length=len(periods),
        steps=None if steps is None else cheapest_first,
        reason=reason,
        set_by=by,
        set_at=now,
    )
