"""Files that are just past one limit. Where it costs a reader anything, the rest of them is sound."""

import io
import json
import zipfile
from collections.abc import Iterable
from datetime import UTC, date, datetime, timedelta
from typing import Any

import xlsxwriter

from tabular.writing import Worksheet, write_workbook

MB = 2**20
BID_HEADER = "bid_id,market,delivery_date,area,product,start,end,mw,price"
_ZONES = ["DK1", "DK2", "FI", "NO1", "NO2", "NO3", "NO4", "NO5", "SE1", "SE2", "SE3", "SE4", "EE"]
_ODS = (
    '<office:document-content xmlns:office="urn:oasis:names:tc:opendocument:xmlns:office:1.0" '
    'xmlns:table="urn:oasis:names:tc:opendocument:xmlns:table:1.0"><office:body><office:spreadsheet>'
    '<table:table table:name="Bids"><table:table-row table:number-rows-repeated="{}"><table:table-cell '
    'table:number-columns-repeated="{}" office:value-type="float" office:value="1"/></table:table-row>'
    "</table:table></office:spreadsheet></office:body></office:document-content>"
)


def csv(header: str, rows: Iterable[str]) -> bytes:
    return "\n".join([header, *rows, ""]).encode()


def bid_rows(count: int, day: date) -> list[str]:
    return [f"bid {n},fcr-cooperation,{day},DK1,fcr,00:00,04:00,1,{n % 9000 / 100}" for n in range(count)]


def bid_objects(count: int, day: date) -> list[dict[str, str]]:
    return [dict(zip(BID_HEADER.split(","), row.split(","), strict=True)) for row in bid_rows(count, day)]


def bid_workbook(count: int, day: date) -> bytes:
    rows = [row.split(",") for row in bid_rows(count, day)]
    return write_workbook([Worksheet("Bids", BID_HEADER.split(","), rows)])


def two_cells(rows: int, columns: int) -> bytes:
    """A workbook with a cell in each of two opposite corners."""
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True}) as workbook:
        sheet = workbook.add_worksheet()
        sheet.write(0, 0, "bid_id")
        sheet.write(rows - 1, columns - 1, "note")
    return file.getvalue()


def repeated_cell(rows: int, columns: int) -> bytes:
    """An .ods file of a few hundred bytes."""
    return zipped(
        {
            "mimetype": b"application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": b"<manifest/>",
            "content.xml": _ODS.format(rows, columns).encode(),
        }
    )


def zipped(members: dict[str, bytes]) -> bytes:
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


def xml(content: str, *, root: str = "ReserveBid_MarketDocument") -> bytes:
    return f"<{root}>{content}</{root}>".encode()


def nested(levels: int) -> bytes:
    return xml("<a>" * (levels - 1) + "</a>" * (levels - 1))


def price_document(periods: Iterable[timedelta]) -> bytes:
    """One price a period, which holds for each of its quarters of an hour."""
    start, parts = datetime(2000, 1, 1, tzinfo=UTC), []
    for length in periods:
        parts.append(
            f"<Period><timeInterval><start>{start:%FT%RZ}</start><end>{start + length:%FT%RZ}</end>"
            "</timeInterval><resolution>PT15M</resolution>"
            "<Point><position>1</position><price.amount>40</price.amount></Point></Period>"
        )
        start += length
    series = "<in_Domain.mRID>DK1</in_Domain.mRID><currency_Unit.name>EUR</currency_Unit.name>"
    series += "<curveType>A03</curveType>" + "".join(parts)
    return xml(f"<type>A44</type><TimeSeries>{series}</TimeSeries>", root="Publication_MarketDocument")


def price_table(*, rows: int, zones: int) -> bytes:
    start, prices = datetime(2020, 1, 1, tzinfo=UTC), ",40.25" * zones
    lines = (f"{start + timedelta(minutes=15 * n):%F %R}{prices}" for n in range(rows))
    return csv(",".join(["TimeUTC", *_ZONES[:zones]]), lines)


def case(**changed: Any) -> bytes:
    sound = {
        **{"format": 1, "rules": "nordic-frr", "delivery_date": "2026-03-02", "periods": 1},
        **{"areas": [{"code": "DK1", "tso": "DK"}], "demand": [], "bids": []},
    }
    return json.dumps(sound | changed).encode()


def case_bids(count: int, *, mw: int = 1) -> list[dict[str, object]]:
    terms = {"bsp": "made-up", "area": "DK1", "product": "up", "period": 0, "mw": mw, "price": 10}
    return [{"id": str(number), **terms} for number in range(count)]
