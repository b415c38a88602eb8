"""For each limit that the docs state: what is sent past it, and the words that its refusal must hold.

The figures are the docs' own, and not the code's constants, so that a limit which moves is noticed.
"""

import json
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date, timedelta

from django.core.files.uploadedfile import SimpleUploadedFile
from django.test.client import BOUNDARY, MULTIPART_CONTENT, encode_multipart
from django.urls import reverse

from drills import oversized as made
from drills.oversized import BID_HEADER, MB
from marketportal.markets.models import Auction

FORM = {"Content-Type": "application/x-www-form-urlencoded"}
_JSON, _XML = {"Content-Type": "application/json"}, {"Content-Type": "application/xml"}
_ENTITIES = b'<!DOCTYPE a [<!ENTITY b "text"><!ENTITY c "&b;&b;&b;">]><a>&c;</a>'


@dataclass(frozen=True)
class Probe:
    name: str
    words: str
    path: str
    body: Iterable[bytes] | bytes | None = None
    headers: Mapping[str, str] = field(default_factory=dict)


def of_a_trader(auction: Auction) -> Iterator[Probe]:
    day = auction.delivery_date
    for name, words, data in (*_sheets(day), *_bid_documents()):
        yield _upload(f"bid upload: {name}", words, reverse("upload"), data, field="sheet")
    for name, words, data in _bid_documents():
        yield Probe(f"API: {name}", words, reverse("api_bid_documents"), data, _XML)
    yield from _batches(day)
    yield from _grid(auction)
    yield from _requests(reverse("upload"))


def of_an_operator(today: date) -> Iterator[Probe]:
    day = today + timedelta(5)
    headers_and_rows = {
        "markets_demand": ("market,delivery_date,area,product,mw", f"fcr-cooperation,{day},DK1,fcr,5"),
        "markets_exchangerate": ("Date,SEK", f"{today},11.2"),
        "crosszonal_ntc": ("from,to,delivery_date,mw", f"DK1,DK2,{day},500"),
        "crosszonal_element": ("element,from,to,delivery_date,ram_mw,DK1", f"Line,DK1,DK2,{day},500,0.5"),
        "crosszonal_priceday": ("TimeUTC,DK1", f"{today} 00:00,40"),
    }
    for page, (header, row) in headers_and_rows.items():
        most = 10_000 if page == "markets_demand" else 100_000
        files = [
            ("rows", f"{most:,} rows", made.csv(header, [row] * (most + 1))),
            ("size", "20 MB", b"x" * (20 * MB + 1)),
            ("unpacked size", "200 MB", _unpacking_too_far()),
        ]
        if page in ("markets_exchangerate", "crosszonal_priceday"):
            files += [
                ("size in a ZIP", "20 MB", made.zipped({"a.csv": b"x" * (20 * MB + 1)})),
                *_documents(10**6),
            ]
        if page == "crosszonal_priceday":
            files += _prices()
        if page == "crosszonal_element":
            files += [("a day's", "at most 500", made.csv(header, (f"{n} {row}" for n in range(501))))]
        for name, words, data in files:
            yield _upload(
                f"{page.partition('_')[2]} upload: {name}", words, reverse(f"admin:{page}_upload"), data
            )
    span = f"first_day={today - timedelta(31)}&last_day={today}".encode()
    yield Probe("days of a study", "at most 31 days", reverse("admin:studies_study_monitoring"), span, FORM)


def of_the_public() -> Iterator[Probe]:
    history = reverse("price_history", args=["afrr"])
    yield Probe(
        "history by period", "at most 31 days", f"{history}?first=2026-01-01&last=2026-02-01&step=period"
    )
    yield Probe(
        "history by day", "at most 1,100 days", f"{history}?first=2023-01-01&last=2026-01-05&step=day"
    )
    query = "documentType=A15&processType=A51&area_Domain=10YDK-1--------W"
    span = "periodStart=202501010000&periodEnd=202601060100"
    yield Probe("span of a query", "370 days", f"{reverse('transparency_api')}?{query}&{span}")
    yield from _requests(reverse("account_login"))


def case_files() -> Iterator[tuple[str, str, bytes]]:
    yield "size", "128 MiB", made.case().ljust(128 * MB + 1)
    yield "nesting", "32 levels", made.case(remark=json.loads("[" * 32 + "]" * 32))
    yield "nesting, far past", "32 levels", b'{"about": ' + b"[" * 10**6
    yield "periods", "1 to 300", made.case(periods=301)
    yield "MW", "1,000,000", made.case(bids=made.case_bids(1, mw=1_000_001))
    yield "bids", "limit of 500,000", made.case(bids=made.case_bids(500_001))
    place = {"area": "DK1", "product": "up", "period": 0, "mw": 1}
    for key, most, row in (
        ("areas", 100, {"code": "DK1", "tso": "DK"}),
        ("limits", 1000, {"areas": ["DK1"], "product": "up", "min_mw": 1}),
        ("borders", 1000, {"from": "DK1", "to": "DK2", "ntc_mw": 1, "value": 1}),
        ("elements", 2000, {"name": "Line", "ram_mw": 1, "ptdf": {"DK1": 1}}),
        ("deferred", 500_000, place | {"price": 1}),
        ("earlier", 500_000, place),
    ):
        yield key, f"limit of {most:,}", made.case(**{key: [row] * (most + 1)})


def _upload(name: str, words: str, path: str, data: bytes, *, field: str = "file") -> Probe:
    form = encode_multipart(BOUNDARY, {field: SimpleUploadedFile("made-up", data)})
    return Probe(name, words, path, form, {"Content-Type": MULTIPART_CONTENT})


def _unpacking_too_far() -> bytes:
    return made.zipped({"xl/workbook.xml": b" " * (200 * MB + 1)})


def _sheets(day: date) -> Iterator[tuple[str, str, bytes]]:
    rows, cells = "100,000 rows", "6,000,000 cells"
    yield "size", "20 MB", b"x" * (20 * MB + 1)
    yield "unpacked size", "200 MB", _unpacking_too_far()
    yield "rows of a CSV", rows, made.csv(BID_HEADER, made.bid_rows(100_001, day))
    yield "rows of an .xlsx", rows, made.bid_workbook(100_001, day)
    yield "rows of an .ods", rows, made.repeated_cell(100_101, 9)
    yield "rows above the header", "first 100", made.csv("Title\n" * 100 + BID_HEADER, made.bid_rows(1, day))
    yield "cells of a CSV", cells, made.csv(BID_HEADER, ["1," * 1000 + "1"] * 6000)
    yield "cells of an .xlsx", cells, made.two_cells(6001, 1000)
    yield "cells of an .xlsx, far past", cells, made.two_cells(2**20, 2**14)
    yield "cells of an .ods", cells, made.repeated_cell(6001, 1000)
    yield "cells of an .ods, far past", cells, made.repeated_cell(2**20, 2**14)


def _documents(most_nodes: int) -> Iterator[tuple[str, str, bytes]]:
    yield "XML elements", f"{most_nodes:,} elements", made.xml("<a>1</a>" * most_nodes)
    yield "XML depth", "20 elements deep", made.nested(21)
    yield "XML with a DTD", "DTD", _ENTITIES


def _bid_documents() -> Iterator[tuple[str, str, bytes]]:
    yield "XML size", "20 MB", made.xml("").ljust(20 * MB + 1)
    yield "XML series", "10,000 Bid_TimeSeries", made.xml("<Bid_TimeSeries></Bid_TimeSeries>" * 10_001)
    yield from _documents(500_000)


def _prices() -> Iterator[tuple[str, str, bytes]]:
    most = "1,200,000 prices"
    yield "prices in a table", most, made.price_table(rows=92_308, zones=13)
    yield "prices in XML", most, made.price_document([timedelta(365)] * 34 + [timedelta(91)])
    yield "a period", "at most a year", made.price_document([timedelta(371)])


def _batches(day: date) -> Iterator[Probe]:
    def batch(count: int) -> bytes:
        return json.dumps({"bids": made.bid_objects(count, day)}).encode()

    path = reverse("api_bids")
    yield Probe("API: JSON size", "8 MB", path, batch(1).ljust(8 * MB + 1), _JSON)
    yield Probe("API: size of any request", "8 MB", path, batch(1).ljust(22 * MB + 1), _JSON)
    yield Probe(
        "API: JSON values", "500,000 values", path, json.dumps({"bids": [0] * 500_000}).encode(), _JSON
    )
    yield Probe("API: batch", "10,000 bids", path, batch(10_001), _JSON)
    yield Probe("API: JSON nesting", "nested too deeply", path, b"[" * 400_000, _JSON)
    yield Probe("API: no length", "Content-Length", path, iter([batch(1)]), _JSON)
    yield Probe("API: key", "100 ASCII", path, batch(1), _JSON | {"Idempotency-Key": "k" * 101})


def _grid(auction: Auction) -> Iterator[Probe]:
    day = auction.delivery_date
    typed = json.dumps({"rows": made.bid_objects(2001, day), "seen": 0, "submit": True}).encode()
    yield Probe("grid: rows", "2,000 rows", auction.url("grid_check"), typed, _JSON)
    for name, words, count in (("pasted rows", "2,000 rows", 2001), ("pasted size", "2.5 MB", 45_000)):
        text = made.csv(BID_HEADER, made.bid_rows(count, day)).decode().replace(",", "\t")
        yield Probe(f"grid: {name}", words, auction.url("grid_paste"), json.dumps(text).encode(), _JSON)


def _requests(path: str) -> Iterator[Probe]:
    yield _upload(f"{path}: size", "20 MB", path, b"x" * 22 * MB)
    yield Probe(f"{path}: fields", "1,000 fields", path, b"&".join([b"a=1"] * 1001), FORM)
    yield Probe(f"{path}: text", "2.5 MB", path, b"a=".ljust(5 * MB // 2 + 1, b"1"), FORM)
    files = encode_multipart(BOUNDARY, {"sheet": [SimpleUploadedFile("a.csv", b"1") for _ in range(101)]})
    yield Probe(f"{path}: files", "100 files", path, files, {"Content-Type": MULTIPART_CONTENT})
    yield Probe(f"{path}: no length", "Content-Length", path, iter([b"1" * MB] * 23), FORM)
