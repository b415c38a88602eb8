"""Reads the list of accepted bids and the overview that regelleistung.net publishes for a day."""

import re
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from marketportal.bids.entry import BidEntry
from marketportal.markets.clock import Clock
from tabular import Column, Fault, InputError, Kind, Row, Table, quoted, read_table

MARKET, PRODUCT = "fcr-cooperation", "fcr"

_COUNTRIES = {
    "AT": "AUSTRIA",
    "BE": "BELGIUM",
    "CH": "SWITZERLAND",
    "CZ": "CZECH_REPUBLIC",
    "DE": "GERMANY",
    "DK1": "DENMARK",
    "FR": "FRANCE",
    "NL": "NETHERLANDS",
    "SI": "SLOVENIA",
}
_DEMANDS = {area: f"{country}_DEMAND_[MW]" for area, country in _COUNTRIES.items()}
_PRICES = {area: f"{country}_SETTLEMENTCAPACITY_PRICE_[EUR/MW]" for area, country in _COUNTRIES.items()}
_DATE, _PRICE, _MW = "DATE_FROM", "OFFERED_CAPACITY_PRICE_[EUR/MW]", "OFFERED_CAPACITY_[MW]"

_BID_COLUMNS = [
    Column(_DATE, Kind.DATE),
    Column("PRODUCT", Kind.CODE),
    Column(_PRICE, Kind.DECIMAL),
    Column(_MW, Kind.DECIMAL),
    Column("COUNTRY", Kind.CODE),
    Column("NOTE", Kind.CODE, required=False),
]
_OVERVIEW_COLUMNS = [
    Column(_DATE, Kind.DATE),
    Column("PRODUCTNAME", Kind.CODE),
    *(Column(name, Kind.DECIMAL) for name in (*_DEMANDS.values(), *_PRICES.values())),
]
_PRODUCT_NAME = re.compile(r"NEGPOS_(00_04|04_08|08_12|12_16|16_20|20_24)")


@dataclass(frozen=True)
class Overview:
    day: date
    demand_mw: dict[tuple[str, int], Decimal]  # by area and period
    prices: dict[tuple[str, int], Decimal]


def read_overview(data: bytes) -> Overview:
    table = read_table(data, _OVERVIEW_COLUMNS)
    if not table.rows:
        raise InputError(table.faults or "The overview has no rows.")
    overview, rows = Overview(table.rows[0][_DATE], {}, {}), _with_periods(table, "PRODUCTNAME", None)
    if sorted(period for period, _ in rows) != list(range(6)):
        raise InputError("The overview must have one row for each of the day's six products.")
    for period, row in rows:
        for area in _COUNTRIES:
            overview.demand_mw[area, period] = row[_DEMANDS[area]]
            overview.prices[area, period] = row[_PRICES[area]]
    return overview


def read_bids(data: bytes, day: date) -> list[BidEntry]:
    return [
        BidEntry(
            bid_id=f"row {row.number}",
            market=MARKET,
            delivery_date=day,
            area="DK1" if row["COUNTRY"] == "DK" else row["COUNTRY"],
            product=PRODUCT,
            start=Clock(period * 240),
            end=Clock((period + 1) * 240),
            mw=row[_MW],
            price=row[_PRICE],
            indivisible="INDIVISIBLE" in row["NOTE"],
            row=row.number,
        )
        for period, row in _with_periods(read_table(data, _BID_COLUMNS), "PRODUCT", day)
    ]


def _with_periods(table: Table, column: str, day: date | None) -> list[tuple[int, Row]]:
    """Each row with the period of its product. All must be for `day`, or else for one day."""
    faults, rows = list(table.faults), []
    for row in table.rows:
        day = day or row[_DATE]
        if row[_DATE] != day:
            faults.append(Fault(f"{row[_DATE]} is not the overview's day, {day}", row.number, _DATE))
        if named := _PRODUCT_NAME.fullmatch(row[column]):
            rows.append((int(named[1][:2]) // 4, row))
        else:
            cause = f"{quoted(row[column])} is no 4-hour product such as NEGPOS_00_04"
            faults.append(Fault(cause, row.number, column))
    if faults:
        raise InputError(faults)
    return rows
