"""The one way to keep two transactions apart.

To avoid deadlock, a transaction locks auctions first, then companies, then anything else.
"""

import hashlib

from django.db import connection, models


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
            key = int.from_bytes(hashlib.sha256(name.encode()).digest()[:8], signed=True)
            cursor.execute(f"SELECT {function}(%s)", [key])
