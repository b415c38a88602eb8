"""What each column of a price table holds, told from its header."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, tzinfo
from zoneinfo import ZoneInfo

from marketportal.crosszonal.price_files._zones import zone_code
from marketportal.markets.clock import CET
from marketportal.markets.eic import EIC_OF_ZONE
from tabular import Cell, Fault, InputError, RawRow, heading_key, quoted, text_of

# Where a table has several time columns, the first of these is read: UTC has no repeated hour.
_CLOCKS: dict[str, tzinfo | None] = {
    "utc": UTC,
    "cet|cest|dk$": CET,
    "eet|eest": ZoneInfo("Europe/Helsinki"),
    "wet|west": ZoneInfo("Europe/Lisbon"),
    "": None,
}
_TIME = re.compile(r"(?!.*end)(mtu|hour|time|start|date|period|delivery|utc|cet)")
_PRICE = re.compile(r"(dayahead|spot)?price(?!area|zone)")
_AREAS = ("area", "pricearea", "zone", "pricezone", "biddingzone")
_OTHER_UNIT = re.compile(r"DKK|SEK|NOK|GBP|PLN|CZK|CHF|kWh", re.IGNORECASE)
_ZONE_LIKE = re.compile(r"[A-Z]{2}[0-9]?([-_][A-Z0-9]+)*|[0-9]{2}[YZ][-0-9A-Z]{13}")
_REMARK = re.compile(r"\s*[(\[][^()\[\]]*[)\]]")
_WIDEST = 200


@dataclass(frozen=True, kw_only=True)
class Layout:
    """Positions count from 0. There is one column of prices, or one for each zone."""

    header: RawRow
    time: int
    clock: tzinfo | None  # where the heading names it
    prices: dict[int, str]  # with the zone that the header gives each, if any
    others: dict[int, str]  # beside zones' columns: a zone of an unknown name, or a remark
    area: int | None
    sequence: int | None
    currency: int | None

    def heading(self, position: int) -> str:
        return text_of(self.header.cell(position))[:60]


def header_score(cells: Sequence[Cell]) -> int:
    """Above 0 for a row that names a time and a price or a zone."""
    keys = [heading_key(cell) for cell in cells[:_WIDEST]]
    if not any(map(_TIME.match, keys)):
        return 0
    return sum(bool(_PRICE.match(key)) for key in keys) + sum(_is_zone(cell) for cell in cells[:_WIDEST])


def _zone(cell: Cell) -> str:
    return zone_code(_REMARK.sub("", text_of(cell)[:100]))


def _is_zone(cell: Cell) -> bool:
    return _is_surely_zone(cell) or bool(_ZONE_LIKE.fullmatch(_zone(cell)))


def _is_surely_zone(cell: Cell) -> bool:
    return _zone(cell) in EIC_OF_ZONE or text_of(cell).upper().startswith("BZN|")


def layout_of(header: RawRow) -> Layout:
    if any(header.cells[_WIDEST:]):
        raise InputError(Fault(f"the table has more than {_WIDEST} columns", header.number))
    keys = {index: heading_key(cell) for index, cell in enumerate(header.cells) if cell != ""}

    def first(*names: str) -> int | None:
        return next((index for index, key in keys.items() if key in names), None)

    times = [index for index, key in keys.items() if _TIME.match(key)]
    time, clock = next((i, tz) for name, tz in _CLOCKS.items() for i in times if re.search(name, keys[i]))
    zones = {index: _zone(header.cells[index]) for index in keys if _is_zone(header.cells[index])}
    named = [index for index, key in keys.items() if _PRICE.match(key)]
    if named:
        zones = {index: zone for index, zone in zones.items() if _is_surely_zone(header.cells[index])}
        in_euro = [index for index in named if not _OTHER_UNIT.search(text_of(header.cells[index]))]
        if len(in_euro) > 1 or len(zones) > 1:
            raise InputError(Fault("the header has more than one column of prices in EUR", header.number))
        prices, others = {(in_euro or named)[0]: next(iter(zones.values()), "")}, {}
    else:
        prices = zones
        others = {index: _zone(header.cells[index]) for index in keys if index not in (*times, *zones)}
    for index in prices:
        if unit := _OTHER_UNIT.search(text_of(header.cells[index])):
            cause = f"{quoted(header.cells[index])} is in {unit[0]}, and prices must be in EUR/MWh"
            raise InputError(Fault(cause, header.number))
    return Layout(
        header=header,
        time=time,
        clock=clock,
        prices=prices,
        others=others,
        area=first(*_AREAS) if named else None,
        sequence=first("sequence"),
        currency=first("currency"),
    )
