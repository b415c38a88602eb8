"""The one way to keep two transactions, or two runs of a job, apart.

To avoid deadlock, a transaction locks auctions first, then companies, then anything else.
"""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from threading import RLock

from django.db import Error, connection, models

_IN_THIS_PROCESS: dict[str, RLock] = {}


def lock(*rows: models.Model, shared: bool = False) -> None:
    """Hold these rows until the transaction ends. Read what the lock protects after taking it.

    A shared lock only keeps out an exclusive one. On SQLite a transaction already runs alone.
    """
    if not connection.in_atomic_block:
        raise RuntimeError("a lock needs a transaction")
    if connection.vendor == "sqlite":
        return
    function = "pg_advisory_xact_lock_shared" if shared else "pg_advisory_xact_lock"
    with connection.cursor() as cursor:
        for name in sorted({f"{row._meta.db_table}:{row.pk}" for row in rows}):
            cursor.execute(f"SELECT {function}(%s)", [_key(name)])


@contextmanager
def try_alone(job: str, *, everywhere: bool) -> Iterator[bool]:
    """Whether nobody else is at this job, in this process or `everywhere`. It never waits.

    It spares work, and guards no data: a cut connection lets go, and SQLite knows of no other process.
    """
    here = _IN_THIS_PROCESS.setdefault(job, RLock())
    if not here.acquire(blocking=False):
        yield False
        return
    try:
        if not everywhere or connection.vendor == "sqlite":
            yield True
        elif not _ask("pg_try_advisory_lock", job):
            yield False
        else:
            try:
                yield True
            finally:
                with suppress(Error):
                    _ask("pg_advisory_unlock", job)
    finally:
        here.release()


def _ask(function: str, name: str) -> bool:
    with connection.cursor() as cursor:
        cursor.execute(f"SELECT {function}(%s)", [_key(name)])
        return bool(cursor.fetchone()[0])


def _key(name: str) -> int:
    return int.from_bytes(hashlib.sha256(name.encode()).digest()[:8], signed=True)
