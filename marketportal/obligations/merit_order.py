"""Which offers a call for offers accepts. Each period stands alone."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime
from decimal import Decimal
from typing import NamedTuple

from marketportal.markets.clock import Period
from marketportal.markets.inputs import demand_of, limits_of
from marketportal.obligations.charges import holdings_of
from marketportal.obligations.days import MarketDay
from marketportal.obligations.holdings import Room
from marketportal.obligations.models import Call, DirectOffer, Obligation
from marketportal.participants.prequalification import Place


class Verdict(NamedTuple):
    period: Period
    offer: DirectOffer
    obstacle: str  # empty where the offer is accepted


def needed_mw(call: Call) -> dict[int, Decimal]:
    """By period."""
    needed: dict[int, Decimal] = defaultdict(Decimal)
    for period, volume in call.lines.filter(kind=Obligation.Kind.REPURCHASE).values_list("period", "mw"):
        needed[period] -= volume
    return dict(needed)


def needed_rows(call: Call) -> list[tuple[Period, Decimal]]:
    periods = MarketDay.of(call).last.periods
    return [(periods[index], volume) for index, volume in sorted(needed_mw(call).items())]


def merit_order(call: Call, day: MarketDay, *, now: datetime) -> Iterator[Verdict]:
    """Cheapest first, then earliest, until the need is covered. The last offer may overshoot it."""
    live = call.offers.filter(withdrawn_at=None).select_related("bsp", "area")
    offers = list(live.order_by("price", "sent_at", "pk"))
    room = Room(day.last, [offer.bsp for offer in offers])
    holdings = holdings_of(day.lines().filter(product=call.product))
    limits = limits_of(day.last, demand_of(day.last))
    for index, open_mw in sorted(needed_mw(call).items()):
        period = day.last.periods[index]
        bought: dict[Place, Decimal] = defaultdict(Decimal)
        headroom = {
            scope: most
            - sum(held.mw for held in holdings[call.product_id, index] if held.area in scope.areas)
            for scope, bounds in limits.items()
            if scope.product == call.product.code and (most := bounds[index].max_mw) is not None
        }
        for offer in offers:
            if not offer.starts_at <= period.start < offer.ends_at:
                continue
            place = Place(offer.bsp.code, call.product.code, offer.area.code)
            scopes = [scope for scope in headroom if place.area in scope.areas]
            if period.start <= now:
                yield Verdict(period, offer, "The period has begun")
            elif open_mw <= 0:
                yield Verdict(period, offer, "Not needed")
            elif bought[place] + offer.mw > room.spare_mw(place, index):
                yield Verdict(period, offer, "Above the BSP's spare prequalified MW")
            elif any(offer.mw > headroom[scope] for scope in scopes):
                yield Verdict(period, offer, "Above the area's maximum")
            else:
                open_mw -= offer.mw
                bought[place] += offer.mw
                for scope in scopes:
                    headroom[scope] -= offer.mw
                yield Verdict(period, offer, "")
