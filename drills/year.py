"""The main pages and the periodic tasks, with a year of results stored."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from statistics import median

from django.db import connection
from django.utils import timezone

from benchmarks.stored_year import Past
from drills.bulk_loading import without_indexes
from drills.checks import require
from drills.installation import Installation
from drills.main_pages import Page, main_pages, query_counts, sweeps
from drills.market import Market
from marketportal.auctions.models import BidReason
from marketportal.audit.models import Change
from marketportal.bids.models import Bid, Submission
from marketportal.markets.models import Auction
from marketportal.notifications.models import Notification
from marketportal.obligations.models import Obligation
from settlement.models import Invoice

_AIM_MS, _ROUNDS = 300, 7
_TABLES = (Auction, Bid, Submission, Obligation, BidReason, Notification, Change, Invoice)


def year(market: Market) -> str:
    quick, now = market.installation.quick, timezone.now()
    with _in_place_of(market.installation) as installation:
        invoiced_days = 15 if quick else 31  # reminders look back for two weeks
        past = Past(now=now, days=timezone.localdate(now).day + invoiced_days, periods=1 if quick else None)
        pages = main_pages(past)
        at_first = query_counts(pages)
        with without_indexes():
            past.extend(days=100 if quick else 365)
        counts = query_counts(pages)
        grown = {name: (at_first[name], count) for name, count in counts.items() if count > at_first[name]}
        require(not grown, f"nothing makes more queries than it did with a few weeks, but {grown}")
        tasks = {name: _task_ms(task) for name, task in sweeps().items()}
        installation.start()
        installation.wait_until_healthy()
        shown = {page.name: _page_ms(page, installation.port) for page in pages}
        stored = ", ".join(f"{table.objects.count():,} {table.__name__}" for table in _TABLES)
    return (
        f"Rows: {stored}. Of {len(shown)} pages, {sum(ms > _AIM_MS for ms in shown.values())} take more than "
        f"{_AIM_MS} ms."
    ) + "".join(f"\n  {ms:5.0f} ms {counts[name]:4} queries  {name}" for name, ms in (shown | tasks).items())


@contextmanager
def _in_place_of(other: Installation) -> Iterator[Installation]:
    """A second installation, whose database is free of the other drills' auctions."""
    own = Installation(other.database_server, other.broker, other.folder / "year", other.port, other.quick)
    own.environment["SECRET_KEY"] = other.environment["SECRET_KEY"]  # with which this process signs logins
    other.kill()
    with own.created():
        own.set_up("--operator=operator@drill.invalid", "--tso=DK")
        _connect(own)
        yield own
        own.check_traces([])
        _connect(other)
    other.start()


def _connect(installation: Installation) -> None:
    connection.close()
    connection.settings_dict["NAME"] = installation.name


def _page_ms(page: Page, port: int) -> float:
    replies = [page.visitor.ask(port, page.path) for _ in range(_ROUNDS)]
    require(all(reply.status == 200 for reply in replies), f"the web server answers “{page.name}” with 200")
    return 1000 * median(reply.seconds for reply in replies)


def _task_ms(task: Callable[[], object]) -> float:
    seconds = []
    for _ in range(_ROUNDS):
        began = time.perf_counter()
        task()
        seconds.append(time.perf_counter() - began)
    return 1000 * median(seconds)
