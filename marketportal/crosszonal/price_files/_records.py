"""A day-ahead price, and what holds for those of one file whatever its layout."""

from collections.abc import Iterable
from datetime import datetime, timedelta
from decimal import ROUND_HALF_UP, Decimal
from typing import NamedTuple

from marketportal.markets.clock import market_time
from tabular import Fault, InputError

_MAX_PRICES = 1_200_000  # a full table of the twelve Nordic zones
_MAX_FAULTS = 1000
_PRICE_LIMIT_EUR = 100_000
_CENT = Decimal("0.01")

NO_ZONE = "The file does not name its bidding zone. Say which zone it is for."


class DayAheadPrice(NamedTuple):
    zone: str
    start: datetime  # in UTC
    minutes: int  # 15, 30 or 60
    price_eur: Decimal  # per MWh, to the cent


Reading = tuple[DayAheadPrice, int | None] | Fault  # a price with its row, if the file has rows


def check_count(prices: int) -> None:
    """Each reader counts first, since making a million prices takes seconds and hundreds of megabytes."""
    if prices > _MAX_PRICES:
        raise InputError(f"The file has more than {_MAX_PRICES:,} prices. Split it into several files.")


def checked(readings: Iterable[Reading]) -> list[DayAheadPrice]:
    faults: list[Fault] = []
    found: list[tuple[DayAheadPrice, int | None]] = []
    for reading in readings:
        if isinstance(reading, Fault):
            faults.append(reading)
        elif cause := _flaw(reading[0]):
            faults.append(Fault(cause, reading[1]))
        else:
            (zone, start, minutes, eur), row = reading
            # Energi Data Service prints binary noise: 25,200001 is 25.20.
            found.append((DayAheadPrice(zone, start, minutes, eur.quantize(_CENT, ROUND_HALF_UP) + 0), row))
        if len(faults) >= _MAX_FAULTS:
            raise InputError([*faults, Fault(f"Reading stopped after {_MAX_FAULTS:,} faults.")])
    prices: list[DayAheadPrice] = []
    for price, row in sorted(found, key=lambda pair: pair[0][:2]):
        if not prices or not _overlap(prices[-1], price):
            prices.append(price)
        elif price != prices[-1] and len(faults) < _MAX_FAULTS:
            faults.append(Fault(f"{price.zone} has two different prices at {market_time(price.start)}", row))
    if faults or not prices:
        raise InputError(sorted(faults, key=lambda fault: fault.row or 0) or "The file holds no prices.")
    return prices


def _flaw(price: DayAheadPrice) -> str:
    if price.start.minute % price.minutes or price.start.second:
        return f"{market_time(price.start, 'seconds')} is not the start of a {price.minutes}-minute period"
    if abs(price.price_eur) >= _PRICE_LIMIT_EUR:
        return f"{price.price_eur:f} EUR/MWh in {price.zone} at {market_time(price.start)} cannot be a price"
    return ""


def _overlap(earlier: DayAheadPrice, later: DayAheadPrice) -> bool:
    return earlier.zone == later.zone and later.start < earlier.start + timedelta(minutes=earlier.minutes)
