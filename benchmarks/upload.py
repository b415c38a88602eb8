"""Uploads and confirms large bid sheets, and submits small batches: `python -m benchmarks.upload`.

It runs on a scratch SQLite database, through the same views as a browser. Times are CPU time, with that of
the process that reads a workbook.
"""

import csv
import io
import os
from argparse import ArgumentParser
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal
from random import Random
from typing import TYPE_CHECKING

from benchmarks.scratch import scratch_portal
from marketportal.bids.entry import BidEntry
from marketportal.bids.sheet import COLUMNS, write_bid_sheet
from marketportal.markets.clock import Clock

if TYPE_CHECKING:
    from marketportal.accounts.models import User

_BATCHES, _BATCH_SIZE = 20, 200


def _bids(count: int, day: date) -> list[BidEntry]:
    dice = Random(1)
    return [
        BidEntry(
            bid_id=f"Unit {number}",
            market="afrr",
            delivery_date=day,
            area="FI",
            product=dice.choice(["up", "down"]),
            start=Clock(number % 24 * 60),
            end=Clock(number % 24 * 60 + 60),
            mw=Decimal(dice.randint(1, 20)),
            price=Decimal(dice.randint(500, 9000)) / 100,
            indivisible=dice.random() < 0.3,
        )
        for number in range(count)
    ]


def _as_csv(bids: list[BidEntry]) -> bytes:
    text, names = io.StringIO(), [column.name for column in COLUMNS]
    csv.writer(text).writerows([names, *([getattr(bid, name) for name in names] for bid in bids)])
    return text.getvalue().encode()


@contextmanager
def _timed(seconds: list[float]) -> Iterator[None]:
    start = sum(os.times()[:4])
    yield
    seconds.append(sum(os.times()[:4]) - start)


def _new_trader() -> "User":
    from marketportal.accounts.models import Company, Role, User
    from marketportal.markets.models import Area, Product

    area, code = Area.objects.get(code="FI"), f"bsp-{Company.objects.count()}"
    bsp = area.tso.bsps.create(kind=Company.Kind.BSP, code=code, name=f"{code} (made up)")
    for product in Product.objects.filter(market__code="afrr"):
        bsp.prequalifications.create(
            area=area, product=product, mw=10**6, valid_from=date(2020, 1, 1), status="approved"
        )
    return User.objects.create(email=f"{code}@made-up.example", company=bsp, role=Role.TRADER)


def _upload(data: bytes, count: int) -> list[float]:
    from django.core.files.uploadedfile import SimpleUploadedFile
    from django.test import Client

    trader, client, seconds = _new_trader(), Client(SERVER_NAME="localhost"), list[float]()
    client.force_login(trader)
    with _timed(seconds):
        client.post("/bids/upload/", {"sheet": SimpleUploadedFile("bids", data)})
    with _timed(seconds):
        client.post(trader.uploads.defer("data").get().get_absolute_url(), follow=True)
    if (stored := trader.company.bids.count()) != count:
        raise RuntimeError(f"{stored} of {count} bids were stored")
    return seconds


def _batches(day: date) -> list[float]:
    """New bids, and then a new price for each."""
    from django.utils import timezone

    from marketportal.bids.submission import submit_bids

    traders, bids, seconds = [_new_trader() for _ in range(_BATCHES)], _bids(_BATCH_SIZE, day), list[float]()
    for batch in (bids, [replace(bid, price=bid.price + 1) for bid in bids]):
        with _timed(seconds):
            for trader in traders:
                submit_bids(batch, bsp=trader.company, sender=trader, received_at=timezone.now(), source="")
    return [each / _BATCHES for each in seconds]


def _run(sizes: list[int]) -> None:
    from django.core.management import call_command
    from django.utils import timezone

    from marketportal.markets.calendar import extend_calendar
    from marketportal.markets.catalogue import install_markets

    call_command("migrate", verbosity=0)
    install_markets()
    extend_calendar(now=timezone.now())
    day = timezone.localdate() + timedelta(3)
    _upload(_as_csv(_bids(10, day)), 10)  # loads the templates
    print("| File | Bids | Preview | Confirmation | Both, against the smallest |\n|---|--:|--:|--:|--:|")
    for kind, write in (("CSV", _as_csv), (".xlsx", write_bid_sheet)):
        totals = []
        for count in sizes:
            preview, confirmation = _upload(write(_bids(count, day)), count)
            totals.append(preview + confirmation)
            ratio = totals[-1] / totals[0]
            print(
                f"| {kind} | {count:,} | {preview:.2f} s | {confirmation:.2f} s | {ratio:.1f} |", flush=True
            )
    new, changed = (f"{seconds * 1000:.0f} ms" for seconds in _batches(day))
    print(f"\n`submit_bids` takes {new} for {_BATCH_SIZE} new bids, and {changed} to change them.")


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("sizes", type=int, nargs="*", default=[10_000, 100_000], help="bids per sheet")
    sizes = sorted(parser.parse_args().sizes)
    with scratch_portal():
        _run(sizes)


if __name__ == "__main__":
    main()
