"""What BSPs are paid, and what TSOs pay each other."""

from collections.abc import Iterator
from decimal import Decimal
from functools import partial

from clearing.case import at
from clearing.money import cents, share
from clearing.nordic_frr.market import Capacity, Market, Route, Selection, raised_percent
from clearing.nordic_frr.pricing import Prices, congested
from clearing.result import Allocation, Award, TsoLine

_EXCHANGE_RULE = (
    "The exporting TSO receives its own zone's price for the capacity exchanged "
    "(Nordic aFRR Capacity Market Rules, Article 9(3), which the mFRR market follows)."
)
_CONGESTION_RULE = (
    "The border's two TSOs share the price difference equally "
    "(Nordic market-based allocation methodology, Articles 10 and 11)."
)
_EQUAL_SHARES = {"exporter": Decimal(1), "importer": Decimal(1)}


def awards(market: Market, selection: Selection, prices: Prices) -> Iterator[Award]:
    """Each accepted MW is paid its zone's price (aFRR rules, Article 8(2)), or as bid where that is more."""
    for bid, mw in market.accepted(selection):
        for period in bid.periods:
            price = prices.by_cell[bid.area, bid.product, period]
            if as_bid := (bid.id, period) in prices.as_bid:
                price = max(price, bid.price)
            yield Award(bid.id, period, Decimal(mw), price, cents(mw * price * market.hours), as_bid)


def tso_lines(market: Market, selection: Selection, prices: Prices) -> Iterator[TsoLine]:
    """The importer pays the exporter its price, and half of the congestion income (aFRR rules, Article 9)."""
    tsos = {area.code: area.tso for area in market.case.areas}
    for route, mw in sorted(selection.exchanged_mw.items()):
        line = partial(
            TsoLine,
            tso=tsos[route.exporter],
            counterparty=tsos[route.importer],
            place=f"{route.exporter}>{route.importer}",
            product=route.product,
            period=route.period,
            mw=Decimal(mw),
        )
        price = prices.by_cell[route.origin]
        yield line(kind="exchange", price=price, amount=cents(mw * price * market.hours), rule=_EXCHANGE_RULE)
        if half := share(_congestion_income(market, route, mw, prices), _EQUAL_SHARES)["exporter"]:
            spread = prices.by_cell[route.destination] - price
            yield line(kind="congestion_income", price=spread, amount=half, rule=_CONGESTION_RULE)


def allocations(market: Market, selection: Selection, prices: Prices) -> Iterator[Allocation]:
    """What is published for each direction of a border (allocation methodology, Article 12)."""
    count, held_back = len(market.periods), congested(market, selection)
    for start in range(0, len(market.capacities), count):
        day = market.capacities[start : start + count]
        reserved = [(capacity, selection.reserved_mw(capacity)) for capacity in day]
        yield Allocation(
            source=day[0].border.source,
            target=day[0].border.target,
            mw=[Decimal(mw) for _, mw in reserved],
            raised_mw=[Decimal(max(0, mw - capacity.default_mw)) for capacity, mw in reserved],
            percent=[_percent_applied(capacity, mw) for capacity, mw in reserved],
            congested=[capacity in held_back for capacity in day],
            congestion_income=[
                sum(
                    (
                        _congestion_income(market, route, selection.exchanged_mw[route], prices)
                        for route in routes
                    ),
                    Decimal(0),
                )
                for routes in (capacity.routes for capacity in day)
            ],
        )


def _congestion_income(market: Market, route: Route, mw: int, prices: Prices) -> Decimal:
    """What the importer pays at its price, less what the exporter receives at its own."""
    if not mw:
        return Decimal(0)
    paid, received = (
        cents(mw * prices.by_cell[cell] * market.hours) for cell in (route.destination, route.origin)
    )
    return paid - received


def _percent_applied(capacity: Capacity, mw: int) -> Decimal:
    border, period = capacity.border, capacity.period
    if mw <= capacity.default_mw:
        return at(border.limit_percent, period)
    return raised_percent(border, period, mw=Decimal(mw), of_mw=at(border.ntc_mw, period))
