"""Holding a process at an exact point of its work, so that a blow lands there however fast the machine is.

A trigger in the scratch database waits for a lock that the drill holds. The portal's code has no hook.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import count
from typing import Any

from django.db import connection
from django.db.models import Model

from drills.checks import until
from drills.installation import OWN_CONNECTIONS
from marketportal.auctions.models import AreaResult, Run
from marketportal.bids.models import Bid, Submission
from marketportal.markets.models import Auction
from settlement.models import StoredLines

_KEYS = count(1)
_WAIT = """CREATE OR REPLACE FUNCTION drill_wait() RETURNS trigger LANGUAGE plpgsql AS
$$BEGIN PERFORM pg_advisory_xact_lock_shared(0, TG_ARGV[0]::int); RETURN NEW; END$$"""
_WAITING = """SELECT application_name FROM pg_locks JOIN pg_stat_activity USING (pid)
WHERE datname = current_database() AND locktype = 'advisory' AND NOT granted"""


def _sql(statement: str) -> list[Any]:
    with connection.cursor() as cursor:
        cursor.execute(statement)
        return [row[0] for row in cursor.fetchall()] if cursor.description else []


@dataclass(frozen=True)
class Moment:
    words: str
    model: type[Model]
    event: str
    condition: str
    at_commit: bool = False


def starting(auction: Auction) -> Moment:
    condition = f"NEW.auction_id = {auction.pk} AND NEW.state = 'running' AND OLD.state = 'queued'"
    return Moment("a worker takes the run", Run, "UPDATE", condition)


def solving(auction: Auction) -> Moment:
    condition = f"NEW.auction_id = {auction.pk} AND NEW.stage NOT IN ('', 'freezing the case')"
    return Moment("the solver runs", Run, "UPDATE", f"{condition} AND NEW.state = 'running'")


def publishing(auction: Auction) -> Moment:
    return Moment("half of the result is written", AreaResult, "INSERT", f"NEW.auction_id = {auction.pk}")


def drafting() -> Moment:
    return Moment("an invoice is written without its lines", StoredLines, "INSERT", "true")


def storing(auction: Auction, *, bid_ending: str = "") -> Moment:
    condition = f"NEW.auction_id = {auction.pk} AND NEW.name LIKE '%{bid_ending}'"
    return Moment("bids are being stored", Bid, "INSERT", condition)


def committing(bsp_id: int) -> Moment:
    return Moment("a submission commits", Submission, "INSERT", f"NEW.bsp_id = {bsp_id}", at_commit=True)


class Trap:
    def __init__(self, moment: Moment) -> None:
        self._words, self._key = moment.words, next(_KEYS)
        kind, timing, deferral = "", "BEFORE", ""
        if moment.at_commit:
            kind, timing, deferral = "CONSTRAINT", "AFTER", "INITIALLY DEFERRED"
        _sql(f"SELECT pg_advisory_lock(0, {self._key})")
        _sql(_WAIT)
        _sql(
            f"CREATE {kind} TRIGGER drill_{self._key} {timing} {moment.event}"
            f" ON {moment.model._meta.db_table} {deferral}"
            f" FOR EACH ROW WHEN ({moment.condition}) EXECUTE FUNCTION drill_wait({self._key})"
        )

    def catch(self, number: int = 1) -> str:
        """Wait until so many are held at this moment, and name the process of the first."""
        held = f"{_WAITING} AND objsubid = 2 AND objid = {self._key}"
        until(self._words, lambda: len(_sql(held)) >= number, every=0.05)
        return str(_sql(held)[0])

    def open(self) -> None:
        _sql(f"SELECT pg_advisory_unlock(0, {self._key})")


@contextmanager
def trap(moment: Moment) -> Iterator[Trap]:
    armed = Trap(moment)
    try:
        yield armed
    finally:
        armed.open()


def waiting_processes() -> set[str]:
    """Those that wait in a trap, or for a lock of the portal."""
    return set(_sql(_WAITING))


def cut_connections() -> set[str]:
    """End the portal's connections to the scratch database, and name the processes that had them."""
    theirs = f"""SELECT pid, application_name FROM pg_stat_activity WHERE datname = current_database()
    AND backend_type = 'client backend' AND application_name <> '{OWN_CONNECTIONS}'"""
    cut = "SELECT application_name FROM theirs WHERE pg_terminate_backend(pid, 10000)"
    # Materialised, so that the rows are chosen before any is cut.
    return set(_sql(f"WITH theirs AS MATERIALIZED ({theirs}) {cut}"))
