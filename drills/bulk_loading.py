"""PostgreSQL builds an index, and checks a foreign key, far sooner for a whole table than row by row."""

from collections.abc import Iterator
from contextlib import contextmanager

from django.db import connection

_DROP_AND_CREATE = """
    SELECT format('DROP INDEX %s', indexrelid::regclass), pg_get_indexdef(indexrelid)
    FROM pg_index JOIN pg_class ON oid = indrelid
    WHERE relnamespace = current_schema()::regnamespace AND NOT indisprimary
        AND indexrelid NOT IN (SELECT conindid FROM pg_constraint)
    UNION ALL
    SELECT format('ALTER TABLE %s DROP CONSTRAINT %I', conrelid::regclass, conname),
        format('ALTER TABLE %s ADD CONSTRAINT %I %s', conrelid::regclass, conname, pg_get_constraintdef(oid))
    FROM pg_constraint
    WHERE connamespace = current_schema()::regnamespace AND contype IN ('f', 'u')
"""


@contextmanager
def without_indexes() -> Iterator[None]:
    """Afterwards all are back, so the new rows have passed each constraint."""
    with connection.cursor() as cursor:
        cursor.execute("SET maintenance_work_mem = '256MB'")
        cursor.execute(_DROP_AND_CREATE)
        statements = cursor.fetchall()
        for drop, _ in statements:
            cursor.execute(drop)
        yield
        for _, create in statements:
            cursor.execute(create)
    settle()


def settle() -> None:
    """What autovacuum would have done in the meantime."""
    with connection.cursor() as cursor:
        cursor.execute("VACUUM ANALYZE")
