"""The regulators' report and a page of /transparency/api over long spans: `python -m benchmarks.reports`.

One day of aFRR and mFRR is cleared and assessed, and the others are copies. Each measurement has a process
of its own on a scratch SQLite database, so that its peak memory is its own.
"""

import resource
import sys
import time
from datetime import date, timedelta
from typing import Any

from benchmarks.scratch import own_processes, scratch_portal

FIRST_DAY = date(2027, 1, 1)
SPANS = (31, 91, 365)  # days


def _build() -> None:
    from django.db import transaction
    from django.utils import timezone

    from benchmarks.busy_days import build
    from marketportal.crosszonal.models import PriceDay
    from marketportal.markets.calendar import schedule
    from marketportal.markets.clock import periods_of
    from marketportal.markets.models import Auction
    from marketportal.reports.assessing import assess, final_auctions

    build({FIRST_DAY: 1})
    cleared, prices = list(final_auctions()), list(PriceDay.objects.all())
    for auction in cleared:
        assess(auction, clock=timezone.now)
    days = (FIRST_DAY + timedelta(n) for n in range(max(SPANS)))
    with transaction.atomic():
        for day in (day for day in days if len(periods_of(day, 60)) == len(periods_of(FIRST_DAY, 60))):
            for row in prices:
                row.pk, row.day = None, day
            PriceDay.objects.bulk_create(prices)
            for auction in cleared if day > FIRST_DAY else ():
                copy = schedule(auction.series, day)
                assert copy
                Auction.objects.filter(pk=copy.pk).update(state=auction.state, final_at=auction.final_at)
                for name in ("allocations", "forecasts", "benefits", "bids", "obligations"):
                    _copy(getattr(auction, name).model._meta, auction.pk, copy.pk)


def _copy(table: Any, auction: int, copy: int) -> None:
    from django.db import connection

    names = ", ".join(f.column for f in table.concrete_fields if f.name not in ("id", "auction"))
    with connection.cursor() as cursor:
        cursor.execute(
            f"INSERT INTO {table.db_table} (auction_id, {names}) "
            f"SELECT %s, {names} FROM {table.db_table} WHERE auction_id = %s",
            [copy, auction],
        )


def _measure(what: str, days: int) -> tuple[float, float, float]:
    from marketportal.markets.eic import EIC_OF_AREA
    from marketportal.reports.sheets import regulators_report
    from marketportal.transparency.answers import answer
    from marketportal.transparency.query import read_query

    last_day, started = FIRST_DAY + timedelta(days - 1), time.process_time()
    if what == "report":
        made = regulators_report(first_day=FIRST_DAY, last_day=last_day)
    else:
        query = {
            "documentType": "A15",
            "processType": "A51",
            "area_Domain": EIC_OF_AREA["SE3"],
            "offset": "0",
        }
        query["timeInterval"] = f"{FIRST_DAY}T00:00Z/{last_day}T12:00Z"
        made = answer(read_query((name, [text]) for name, text in query.items()))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return time.process_time() - started, peak, len(made) / 2**20


def main() -> None:
    with scratch_portal(), own_processes() as process:
        process.submit(_build).result()
        print("          days  CPU s  peak MB  file MB")
        for what in ("report", "A15 page"):
            for days in SPANS:
                figures = process.submit(_measure, what, days).result()
                print("{:9} {:4} {:6.1f} {:8.0f} {:8.2f}".format(what, days, *figures))


if __name__ == "__main__":
    main()
