"""One Bid_TimeSeries as one bid. No Django."""

from collections.abc import Mapping
from datetime import datetime, timedelta
from decimal import Decimal
from itertools import pairwise
from typing import Any

from marketportal.bids.entry import BidEntry
from marketportal.iec.codes import PRODUCTS, BusinessType, IndicatorType, ProcessType, process_of
from marketportal.iec.times import duration, to_the_minute
from marketportal.markets.clock import Clock, market_date, periods_of
from tabular import Fault, InputError, quoted

NEXT_FCR = "FCR"  # in place of a market: the FCR auction of the area whose gate closes next
MARKET_OF_PROCESS = {ProcessType.FCR: NEXT_FCR, ProcessType.AFRR: "afrr", ProcessType.MFRR: "mfrr"}

_SUB_AREA = "sub_area:"
_FOUR_HOURS = timedelta(hours=4)
_TERMS = ("quantity.quantity", "minimum_Quantity.quantity", "price.amount")

_Values = dict[str, Any]


def entry_of(series: _Values, header: _Values, areas: Mapping[str, str], row: int) -> BidEntry:
    """From values without a fault of their own. Raises `InputError` with all that do not fit together."""
    found: list[tuple[str, str]] = []  # element and cause
    market, product = _market_and_product(series, header.get("process.processType"), found)
    start, end = _span(series["Period"], header.get("reserveBid_Period.timeInterval", {}), found)
    mw, min_mw, price = _terms(series["Period"], product, found)
    if (eic := series["connecting_Domain.mRID"]) not in areas:
        found.append(("connecting_Domain.mRID", f"{quoted(eic)} is not the EIC code of an area"))
    divisible = series["divisible"] == IndicatorType.YES
    if divisible and series.get("stepIncrementQuantity", 1) > 1:
        found.append(("stepIncrementQuantity", "a divisible bid is accepted in steps of 1 MW"))
    if found:
        raise InputError(Fault(cause, row, element) for element, cause in found)
    shortest = series.get("minimum_ConstraintDuration.duration")
    resource = series.get("registeredResource.mRID", "")
    whole = min_mw == mw != 0
    return BidEntry(
        bid_id=series["mRID"],
        market=market,
        delivery_date=market_date(start),
        area=areas[eic],
        product=product,
        start=Clock.of(start),
        end=Clock.of(end).as_end(),
        mw=mw,
        price=price,
        currency=series.get("currency_Unit.name", "EUR"),
        block=series.get("blockBid") == IndicatorType.YES,
        min_hours=Decimal(int(shortest.total_seconds())) / 3600 if shortest else None,
        indivisible=whole or not divisible,
        min_mw=None if whole else min_mw or None,
        link=series.get("linkedBidsIdentification", ""),
        exclusive=series.get("exclusiveBidsIdentification", ""),
        sub_area=resource[len(_SUB_AREA) :] if resource.lower().startswith(_SUB_AREA) else "",
        row=row,
    )


def _market_and_product(
    series: _Values, stated: ProcessType | None, found: list[tuple[str, str]]
) -> tuple[str, str]:
    market = series.get("auction.mRID") or (MARKET_OF_PROCESS[stated] if stated else "")
    market = NEXT_FCR if market.upper() == NEXT_FCR else market.lower()
    try:
        process = process_of(market)
    except ValueError:
        found.append(("auction.mRID", f"{quoted(market)} is not the code of a market, such as afrr"))
        return "", ""
    if stated not in (None, process):
        found.append(("auction.mRID", f"{market} is of process {process}, and the document of {stated}"))
    business, direction = series["businessType"], series["flowDirection.direction"]
    products = {code: pair for (its_process, code), pair in PRODUCTS.items() if its_process == process}
    meant = BusinessType[process.name] if business == BusinessType.OFFER else business
    for code, pair in products.items():
        if pair == (meant, direction):
            return market, code
    known = ", ".join(f"{kind} with {way} is {code}" for code, (kind, way) in products.items())
    found.append(("businessType", f"{business} with direction {direction} is no product here: {known}"))
    return market, ""


def _span(periods: list[_Values], bounds: _Values, found: list[tuple[str, str]]) -> tuple[datetime, datetime]:
    spans = sorted((period["timeInterval"]["start"], period["timeInterval"]["end"]) for period in periods)
    start, end = spans[0][0], spans[-1][1]
    if any(first >= last for first, last in spans):
        cause = "the end is not after the start"
    elif any(earlier[1] != later[0] for earlier, later in pairwise(spans)):
        cause = "its periods leave a gap or overlap; send each run of periods as a series of its own"
    elif end > (midnight := Clock(0).as_end().instant(market_date(start))):
        cause = f"a bid lies within one delivery day, and this one's ends at {to_the_minute(midnight)}"
    elif start < bounds.get("start", start) or end > bounds.get("end", end):
        cause = "it lies outside the document's reserveBid_Period.timeInterval"
    else:
        found += filter(None, map(_points_fault, periods))
        return start, end
    found.append(("timeInterval", cause))
    return start, end


def _points_fault(period: _Values) -> tuple[str, str] | None:
    """Every step needs its point, since one that is left out may mean "nothing" or "as before"."""
    start, end, step = period["timeInterval"]["start"], period["timeInterval"]["end"], period["resolution"]
    products = periods_of(market_date(start), 240) if step == _FOUR_HOURS else ()
    edges = [edge for product in products for edge in (product.start, product.end)]
    if start in edges and end in edges:  # they follow the clock, so one may last 3 or 5 hours
        count = sum(start <= product.start < end for product in products)
    elif step < timedelta(minutes=1) or (end - start) % step:
        return "resolution", f"the interval is not a whole number of steps of {duration(step)}"
    else:
        count = (end - start) // step
    if sorted(point["position"] for point in period["Point"]) != list(range(1, count + 1)):
        return "position", f"the interval needs one Point for each position from 1 to {count}"
    return None


def _terms(
    periods: list[_Values], product: str, found: list[tuple[str, str]]
) -> tuple[Decimal, Decimal | None, Decimal]:
    points = [point for period in periods for point in period["Point"]]
    for point in (point for point in points if "energy_Price.amount" in point):
        if product.startswith("fcr") and "price.amount" not in point:  # Fingrid's FCR profile names both
            point["price.amount"] = point["energy_Price.amount"]
        else:
            found.append(("energy_Price.amount", "a capacity bid has one price, in price.amount"))
            break
    for term in _TERMS:
        if len({point.get(term) for point in points}) > 1:
            found.append((term, "a series is one bid, with the same value in all points; split it"))
    mw, min_mw, price = (points[0].get(term) for term in _TERMS)
    if mw and price is None:
        found.append(("price.amount", "a price is required, unless the quantity is 0"))
    return mw, min_mw, price or Decimal(0)
