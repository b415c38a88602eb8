"""Logs as JSON lines. They hold no secret and no bid, because more people read logs than may see those."""

import json
import logging
import os
import re
import traceback
from collections.abc import Callable, Iterator
from datetime import UTC, datetime
from time import monotonic
from typing import Any
from urllib.parse import quote_plus, unquote

from django.db import InterfaceError, OperationalError
from django.http import HttpRequest, HttpResponse
from django.utils import timezone
from django.utils.functional import LazyObject

from marketportal.web import time_of_receipt

logger = logging.getLogger("marketportal.requests")

# These speak of servers and files. The text of any other error may quote a row, and so a bid.
_QUOTABLE = (OSError, OperationalError, InterfaceError)
_SECRET_NAME = re.compile("SECRET|TOKEN|PASSWORD")
_PASSWORD_IN_URL = re.compile("://[^:/@]*:([^@]+)@")
_SHORTEST_SECRET = 6  # a shorter one would blank out parts of ordinary words


class JsonFormatter(logging.Formatter):
    """A record's `fields`, given through `extra`, become members of its line."""

    def __init__(self) -> None:
        super().__init__()
        self._secrets = sorted({s for s in _secrets() if len(s) >= _SHORTEST_SECRET}, key=len, reverse=True)

    def format(self, record: logging.LogRecord) -> str:
        line: dict[str, Any] = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "process": record.process,
            "message": self._without_secrets(_message(record)),
            **getattr(record, "fields", {}),
        }
        if record.exc_info and (error := record.exc_info[1]):
            line["error"] = self._without_secrets(_describe(error))
            frames = traceback.extract_tb(record.exc_info[2])
            line["stack"] = [f"{frame.filename}:{frame.lineno} {frame.name}" for frame in frames]
        return json.dumps(line, default=str)

    def _without_secrets(self, text: str) -> str:
        for secret in self._secrets:
            text = text.replace(secret, "[secret]")
        return text


def _secrets() -> Iterator[str]:
    for name, value in os.environ.items():
        for secret in [value] if _SECRET_NAME.search(name) else _PASSWORD_IN_URL.findall(value):
            yield from (secret, unquote(secret), quote_plus(secret))


def _describe(error: BaseException) -> str:
    first_line = str(error).partition("\n")[0]  # PostgreSQL quotes statements and rows in the next ones
    return type(error).__name__ + (f": {first_line}" if isinstance(error, _QUOTABLE) else "")


def _message(record: logging.LogRecord) -> str:
    if isinstance(record.args, dict) and "exc" in record.args:  # Celery's report of a failed task
        return str(record.msg) % (record.args | {"exc": "see error"})
    if isinstance(request := getattr(record, "request", None), HttpRequest):  # Django's, with the path
        return f"{request.method} {_route(request)} failed"
    return record.getMessage()


def _route(request: HttpRequest) -> str:
    """The pattern and not the path, which may hold the key of an invitation."""
    return f"/{request.resolver_match.route}" if request.resolver_match else "-"


def _person_id(request: HttpRequest) -> int | None:
    """Only where the view has looked the person up, since the database may be what has failed."""
    user = getattr(request, "user", None)
    if issubclass(type(user), LazyObject):
        user = getattr(request, "_cached_user", None)
    return getattr(user, "pk", None)


def log_requests(respond: Callable[[HttpRequest], HttpResponse]) -> Callable[[HttpRequest], HttpResponse]:
    def middleware(request: HttpRequest) -> HttpResponse:
        if not logger.isEnabledFor(logging.INFO):
            return respond(request)
        began_at, began = timezone.now(), monotonic()
        response = respond(request)
        fields = {
            "method": request.method,
            "route": _route(request),
            "status": response.status_code,
            "person": _person_id(request),
            "waited_ms": max(0, round((began_at - time_of_receipt(request)).total_seconds() * 1000)),
            "took_ms": round((monotonic() - began) * 1000),
        }
        logger.info("request", extra={"fields": fields})
        return response

    return middleware
