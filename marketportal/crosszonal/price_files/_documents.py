"""The ENTSO-E Transparency Platform's answers: a price document (A44), or an acknowledgement without data."""

import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from xml.etree.ElementTree import Element

from marketportal.crosszonal.price_files._records import NO_ZONE, DayAheadPrice, Reading, check_count
from marketportal.crosszonal.price_files._zones import zone_code
from tabular import Fault, InputError, quoted
from tabular.documents import read_xml, text_at
from tabular.times import parse_datetime

_MINUTES = {"PT15M": 15, "PT30M": 30, "PT60M": 60, "PT1H": 60}
_LONGEST_PERIOD = timedelta(days=370)  # the platform answers for a year at a time
_POSITION = re.compile(r"\+?[0-9]{1,9}")
_AMOUNT = re.compile(r"[+-]?(?:[0-9]{1,17}(?:\.[0-9]{0,20})?|\.[0-9]{1,20})")


class NoMatchingData(InputError):
    """ENTSO-E answered that it has no prices for the zone and days that were asked for."""


def prices_in_document(data: bytes, zone: str) -> Iterator[Reading]:
    root = read_xml(data)
    if root.tag == "Acknowledgement_MarketDocument":
        reason = " ".join(" ".join(text_at(reason, "text") for reason in root.iter("Reason")).split())[:300]
        refusal = NoMatchingData if "no matching data" in reason.lower() else InputError
        raise refusal(f"ENTSO-E sent no prices: {reason or 'it gives no reason'}")
    if root.tag != "Publication_MarketDocument" or text_at(root, "type") != "A44":
        raise InputError("The XML is not a price document: a Publication_MarketDocument of type A44.")
    check_count(sum(map(_count, filter(_is_day_ahead, root.findall("TimeSeries")))))
    for number, series in enumerate(root.findall("TimeSeries"), 1):
        if _is_day_ahead(series):
            if not (name := text_at(series, "in_Domain.mRID") or zone):
                raise InputError(NO_ZONE)
            try:
                yield from ((price, None) for price in _series(series, zone_code(name)))
            except ValueError as error:
                yield Fault(f"Time series {number}: {error}.")


def _is_day_ahead(series: Element) -> bool:
    """The same document can hold intraday auctions, and a zone's second, local day-ahead auction."""
    sequence = text_at(series, "classificationSequence_AttributeInstanceComponent.position")
    return text_at(series, "contract_MarketAgreement.type") in ("", "A01") and sequence in ("", "1")


def _count(series: Element) -> int:
    """Its prices, as far as it can be read."""
    if text_at(series, "curveType") != "A03":
        return len(series.findall("Period/Point"))
    count = 0
    with suppress(ValueError):
        for period in series.findall("Period"):
            count += _steps(period)[2]
    return count


def _series(series: Element, zone: str) -> Iterator[DayAheadPrice]:
    unit = f"{text_at(series, 'currency_Unit.name')}/{text_at(series, 'price_Measure_Unit.name') or 'MWH'}"
    if unit.upper() != "EUR/MWH":
        raise ValueError(f"the prices are in {quoted(unit)}, and must be in EUR/MWh")
    curve = text_at(series, "curveType") or "A01"
    if curve not in ("A01", "A03"):
        raise ValueError(f"the curve type {quoted(curve)} is neither A01 nor A03")
    for period in series.findall("Period"):
        yield from _period(period, zone, repeats=curve == "A03")


def _period(period: Element, zone: str, *, repeats: bool) -> Iterator[DayAheadPrice]:
    """With curve type A03 a price holds until the next position, or to the end of the period."""
    start, minutes, count = _steps(period)
    step, points = timedelta(minutes=minutes), _points(period, count)
    if repeats and 1 not in points:
        raise ValueError("position 1 is missing")
    price = Decimal(0)
    for position in range(1, count + 1) if repeats else points:
        price = points.get(position, price)
        yield DayAheadPrice(zone, start + (position - 1) * step, minutes, price)


def _steps(period: Element) -> tuple[datetime, int, int]:
    """The start of the first, the minutes of each, and how many there are."""
    start, end = (_instant(text_at(period, f"timeInterval/{edge}")) for edge in ("start", "end"))
    if (minutes := _MINUTES.get(resolution := text_at(period, "resolution"))) is None:
        raise ValueError(f"the resolution {quoted(resolution)} is not 15, 30 or 60 minutes")
    count, rest = divmod(end - start, timedelta(minutes=minutes))
    if count < 1 or rest or end - start > _LONGEST_PERIOD:
        raise ValueError(f"a period must be whole steps of {minutes} minutes, and at most a year long")
    return start, minutes, count


def _instant(text: str) -> datetime:
    moment = parse_datetime(text, order=None)
    return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)


def _points(period: Element, count: int) -> dict[int, Decimal]:
    points: dict[int, Decimal] = {}
    for point in period.findall("Point"):
        position, amount = text_at(point, "position"), text_at(point, "price.amount")
        if not _POSITION.fullmatch(position) or not 1 <= int(position) <= count:
            raise ValueError(f"the position {quoted(position)} is not from 1 to {count}")
        if not _AMOUNT.fullmatch(amount):
            raise ValueError(f"the price {quoted(amount)} at position {position} is not a number")
        if points.setdefault(int(position), Decimal(amount)) != Decimal(amount):
            raise ValueError(f"position {position} has two different prices")
    return points
