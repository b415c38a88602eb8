"""Inserting many rows. `bulk_create` spends ten times as long on building them as the database does."""

from collections.abc import Iterable, Sequence
from typing import Any

from django.db import connection, models


def insert_rows(common: models.Model, fields: Sequence[str], rows: Iterable[tuple[Any, ...]]) -> None:
    """Each row is the unsaved `common` with these fields set to plain numbers, text, booleans or None."""
    meta, quote = common._meta, connection.ops.quote_name
    by_name = {field.attname: field for field in meta.concrete_fields if not field.primary_key}
    own = [by_name.pop(name) for name in fields]
    shared = tuple(f.get_db_prep_save(getattr(common, name), connection) for name, f in by_name.items())
    columns = [quote(str(field.column)) for field in (*own, *by_name.values())]
    target = f"{quote(meta.db_table)} ({', '.join(columns)})"
    rows = [row + shared for row in rows]  # first, because a query during COPY would wait for ever
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            with connection.wrap_database_errors, cursor.copy(f"COPY {target} FROM STDIN") as copy:
                for row in rows:
                    copy.write_row(row)
        else:
            places = ", ".join(["%s"] * len(columns))
            cursor.executemany(f"INSERT INTO {target} VALUES ({places})", rows)
