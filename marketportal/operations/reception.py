"""Takes each request in at once, notes the time, and then lets it wait for its turn.

A bid is in time if all of it arrived before the gate, however busy the portal is. So the web server has many
threads, which only read and write. The few threads that run Django, the desks, each have a connection to the
database, and never wait for a slow client.
"""

import logging
import re
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from datetime import datetime
from functools import partial
from tempfile import SpooledTemporaryFile
from threading import Lock
from typing import IO, Any
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

from django.db import Error, connection
from django.utils import timezone

from marketportal.auctions.gate import report_backlog
from marketportal.request_limits import MAX_REQUEST_BYTES
from marketportal.web import RECEIVED_AT

logger = logging.getLogger(__name__)

_CHUNK = 2**16
_IN_MEMORY = 2**19  # a larger body or answer waits in a temporary file
_REPORT_SECONDS = 1


class Reception:
    def __init__(self, application: WSGIApplication, *, desks: int) -> None:
        self._application = application
        # They start their threads on first use, which is after gunicorn has forked.
        self._desks, self._reporter = ThreadPoolExecutor(desks, "desk"), ThreadPoolExecutor(1, "backlog")
        self._unanswered: list[datetime] = []
        self._lock = Lock()
        self._reporting: Future[None] | None = None

    def __call__(self, environ: WSGIEnvironment, start_response: StartResponse) -> Iterator[bytes]:
        with SpooledTemporaryFile(_IN_MEMORY) as body, SpooledTemporaryFile(_IN_MEMORY) as answer:
            if not _read_whole(environ, body):
                start_response("400 Bad Request", [("Content-Type", "text/plain")])
                yield b"The request ended before all of its body had arrived."
                return
            environ |= {"wsgi.input": body, RECEIVED_AT: timezone.now()}
            environ.pop("wsgi.file_wrapper", None)
            turn = self._desks.submit(self._serve, environ, start_response, answer)
            if environ["REQUEST_METHOD"] == "POST":
                with self._counted(environ[RECEIVED_AT]):
                    while wait([turn], _REPORT_SECONDS).not_done:
                        self._hold_the_gates(environ[RECEIVED_AT])
            turn.result()
            answer.seek(0)
            yield from iter(partial(answer.read, _CHUNK), b"")

    def _serve(self, environ: WSGIEnvironment, start_response: StartResponse, answer: IO[bytes]) -> None:
        """To the last byte, since a streamed answer may read from this thread's connection."""
        chunks: Iterable[bytes] = self._application(environ, start_response)
        try:
            for chunk in chunks:
                answer.write(chunk)
        finally:
            close: Callable[[], Any] = getattr(chunks, "close", lambda: None)
            close()

    @contextmanager
    def _counted(self, received_at: datetime) -> Iterator[None]:
        with self._lock:
            self._unanswered.append(received_at)
        try:
            yield
        finally:
            with self._lock:
                self._unanswered.remove(received_at)

    def _hold_the_gates(self, received_at: datetime) -> None:
        """The request that has waited longest speaks for all."""
        with self._lock:
            if received_at == min(self._unanswered) and (self._reporting is None or self._reporting.done()):
                self._reporting = self._reporter.submit(_report, received_at)


def _read_whole(environ: WSGIEnvironment, body: IO[bytes]) -> bool:
    """A body past the limit stays unread. Django refuses it by its stated length."""
    stated = environ.get("CONTENT_LENGTH") or ""
    left = int(stated) if re.fullmatch("[0-9]{1,18}", stated) and int(stated) <= MAX_REQUEST_BYTES else 0
    while left and (chunk := environ["wsgi.input"].read(min(left, _CHUNK))):
        left -= body.write(chunk)
    body.seek(0)
    return not left


def _report(oldest: datetime) -> None:
    try:
        report_backlog(oldest, now=timezone.now())
    except Error:
        logger.exception("The gates were not told of requests that still wait")
    finally:
        connection.close()
