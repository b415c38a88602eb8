"""Logs what is written during an operator's request.

Saves, deletions and changes of a many-to-many field are seen by themselves. `update` and `bulk_create`
send no signal, and go inside `audited`.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from django.db.models import ManyToManyField, Model, QuerySet
from django.db.models.signals import m2m_changed, post_save, pre_delete, pre_save
from django.dispatch import receiver
from django.http import HttpRequest, HttpResponse
from django.utils import timezone

from marketportal.accounts.access import person
from marketportal.audit.models import Change

# The machinery of logging in and of telling people, in which an operator decides nothing.
UNLOGGED_APPS = {
    "account",
    "admin",
    "audit",
    "contenttypes",
    "knox",
    "mfa",
    "notifications",
    "sessions",
    "socialaccount",
}
_UNLOGGED_MODELS = {"api.Usage", "markets.DemandRevision"}  # a count, and a log that names its author
_UNLOGGED_FIELDS = {"password", "last_login", "digest", "token_key", "case_json", "result_json"}

_Values = dict[str, Any]
_request: ContextVar[HttpRequest | None] = ContextVar("request", default=None)


def log_operators(respond: Callable[[HttpRequest], HttpResponse]) -> Callable[[HttpRequest], HttpResponse]:
    def middleware(request: HttpRequest) -> HttpResponse:
        token = _request.set(request)
        try:
            return respond(request)
        finally:
            _request.reset(token)

    return middleware


def is_logged(model: type[Model]) -> bool:
    request = _request.get()
    machinery = model._meta.app_label in UNLOGGED_APPS or model._meta.label in _UNLOGGED_MODELS
    return request is not None and not machinery and request.user.is_staff


@contextmanager
def audited(rows: QuerySet[Any]) -> Iterator[None]:
    """Log how these rows differ after the block. It may add rows to the set, but moves none out of it."""
    before = {row.pk: _values(row) for row in rows.all()} if is_logged(rows.model) else None
    yield
    if before is not None:
        _log([(row, before.get(row.pk, {}), _values(row)) for row in rows.all()])


@receiver(pre_save)
def _before_save(sender: type[Model], instance: Any, **_: Any) -> None:
    if is_logged(sender):
        instance._audit_before = _stored(instance)


@receiver(post_save)
def _after_save(sender: type[Model], instance: Any, **_: Any) -> None:
    if is_logged(sender):
        _log([(instance, instance._audit_before, _stored(instance))])


@receiver(pre_delete)
def _before_deletion(sender: type[Model], instance: Model, **_: Any) -> None:
    if is_logged(sender):
        related = {field.name: _related(instance, field) for field in instance._meta.many_to_many}
        _log([(instance, _stored(instance) | related, {})])


@receiver(m2m_changed)
def _relation_changed(sender: type[Model], instance: Any, action: str, **_: Any) -> None:
    if is_logged(type(instance)):
        fields = [field for field in instance._meta.many_to_many if field.remote_field.through is sender]
        values = {field.name: _related(instance, field) for field in fields}
        if action.startswith("pre_"):
            instance._audit_before = values
        else:
            _log([(instance, instance._audit_before, values)])


def _related(row: Model, field: "ManyToManyField[Any, Any]") -> list[str]:
    return sorted(map(str, getattr(row, field.name).filter()))  # past any prefetched rows


def _stored(row: Model) -> _Values:
    stored = type(row)._base_manager.filter(pk=row.pk).first() if row.pk is not None else None
    return _values(stored) if stored else {}


def _values(row: Model) -> _Values:
    fields = (
        field for field in row._meta.fields if not field.primary_key and field.name not in _UNLOGGED_FIELDS
    )
    values = {field.name: getattr(row, field.name) for field in fields}
    return {
        name: f"{value} (#{value.pk})" if isinstance(value, Model) else value
        for name, value in values.items()
    }


def _log(changes: list[tuple[Model, _Values, _Values]]) -> None:
    request = _request.get()
    assert request is not None
    operator = person(request)
    Change.objects.bulk_create(
        Change(
            at=timezone.now(),
            operator=operator,
            who=f"{operator.email}, {operator.company}",
            kind=str(row._meta.verbose_name),
            row_id="" if row._meta.pk.name in _UNLOGGED_FIELDS else str(row.pk),
            row=str(row)[:300],
            before=_differing(before, after),
            after=_differing(after, before),
        )
        for row, before, after in changes
        if before != after
    )


def _differing(values: _Values, others: _Values) -> _Values:
    return {name: value for name, value in values.items() if name not in others or others[name] != value}
