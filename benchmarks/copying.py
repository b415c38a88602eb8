"""Repeats whatever some work has added to the database on other days, with one statement a table."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import UTC, date, datetime, time, timedelta
from typing import Any

from django.apps import apps
from django.core.management.color import no_style
from django.db import connection, models, transaction
from django.db.models import Case, F, Func, Max, Value, When
from django.db.models.expressions import Combinable, RawSQL
from django.db.models.functions import TruncMonth

from marketportal.markets.clock import CET

Table = type[models.Model]
Added = dict[Table, range]  # the keys of each table's new rows

_NEW_UUID = {"postgresql": "gen_random_uuid()", "sqlite": "lower(hex(randomblob(16)))"}


@contextmanager
def recording() -> Iterator[Added]:
    """Nobody else may write meanwhile. The result is filled when the block ends."""
    every = apps.get_models(include_auto_created=True)
    before = {table: _last_key(table) for table in every if not table._meta.proxy and _is_numbered(table)}
    added: Added = {}
    yield added
    for table, last in before.items():
        if keys := range(last + 1, _last_key(table) + 1):
            added[table] = keys


@transaction.atomic
def repeat(added: Added, *, of: date, on: Iterable[date]) -> None:
    """Dates and times move with the day, and copies refer to each other. Texts and frozen cases stay."""
    for day in on:
        offsets = {table: _last_key(table) + 1 - keys.start for table, keys in added.items()}
        for table, keys in added.items():
            fields = table._meta.concrete_fields
            values = {
                f"copied_{field.name}": _copied(
                    field, added, offsets, days=day - of, span=_noon(day) - _noon(of)
                )
                for field in fields
            }
            rows = (
                table._base_manager.filter(pk__gte=keys.start, pk__lt=keys.stop).order_by().values(**values)
            )
            select, parameters = rows.query.sql_with_params()
            columns = ", ".join(connection.ops.quote_name(str(field.column)) for field in fields)
            with connection.cursor() as cursor:
                cursor.execute(f"INSERT INTO {table._meta.db_table} ({columns}) {select}", parameters)
    with connection.cursor() as cursor:
        for statement in connection.ops.sequence_reset_sql(no_style(), list(added)):
            cursor.execute(statement)


def _copied(
    field: "models.Field[Any, Any]",
    added: Added,
    offsets: dict[Table, int],
    *,
    days: timedelta,
    span: timedelta,
) -> Combinable:
    own, number = F(field.attname), models.BigIntegerField()
    if (target := field.related_model) in added:
        assert isinstance(target, type)
        moved = When(then=own + offsets[target], **{f"{field.attname}__gte": added[target].start})
        return Case(moved, default=own, output_field=number)
    if field.primary_key or field.name == "serial":  # an invoice's, which is unique too
        return own + offsets[field.model]
    if isinstance(field, models.DateTimeField):
        return own + span
    if isinstance(field, models.DateField):
        later = Func(own + Value(days), function="DATE", output_field=models.DateField())
        return TruncMonth(later) if field.name == "month" else later
    return RawSQL(_NEW_UUID[connection.vendor], ()) if isinstance(field, models.UUIDField) else own


def _is_numbered(table: Table) -> bool:
    return isinstance(getattr(table._meta.pk, "target_field", table._meta.pk), models.IntegerField)


def _last_key(table: Table) -> int:
    return table._base_manager.aggregate(last=Max("pk"))["last"] or 0


def _noon(day: date) -> datetime:
    return datetime.combine(day, time(12), CET).astimezone(UTC)
