"""The web server, a Celery worker and the scheduler, started and stopped together."""

import os
import signal
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from django.conf import settings
from django.core.wsgi import get_wsgi_application
from waitress import create_server

from marketportal.celery import app

_CELERY = [sys.executable, "-m", "celery", "--quiet", "--app", "marketportal.celery"]
# The solo pool never forks, which the solver would not survive.
_WORKER = [*_CELERY, "worker", "--pool=solo", "--without-mingle", "--without-gossip", "--without-heartbeat"]
_COMMANDS = {
    "worker": _WORKER,
    "worker for studies": [*_WORKER, "--hostname=studies@%h", f"--queues={settings.STUDY_QUEUE}"],
    "scheduler": [*_CELERY, "beat"],
}


@contextmanager
def running(listener: socket.socket) -> Iterator[dict[str, subprocess.Popen[bytes]]]:
    """Serve on this socket. Yields the other processes by name, and ends them on the way out."""
    for stop in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(stop, signal.default_int_handler)
    with celery_processes({}) as children:
        try:
            server = create_server(get_wsgi_application(), sockets=[listener], threads=8)
            threading.Thread(target=server.run, daemon=True).start()
            yield children
        finally:
            for stop in (signal.SIGINT, signal.SIGTERM):
                signal.signal(stop, signal.SIG_IGN)  # `make` passes a Ctrl-C on a second time


@contextmanager
def celery_processes(variables: dict[str, str]) -> Iterator[dict[str, subprocess.Popen[bytes]]]:
    """A worker and the scheduler by name, with these variables added to their environment."""
    with app.connection_for_write() as broker:
        # The embedded broker makes its tables on first use, and two processes would race to do that.
        broker.ensure_connection(max_retries=1).SimpleQueue(app.conf.task_default_queue).qsize()
    environment = {
        **os.environ,
        "PYTHONPATH": str(settings.PACKAGE_DIR.parent),
        "PYTHONWARNINGS": "ignore:You're running the worker with superuser privileges",
        **variables,
    }
    children: dict[str, subprocess.Popen[bytes]] = {}
    try:
        for name, command in _COMMANDS.items():
            children[name] = subprocess.Popen(command, env=environment)
        yield children
    finally:
        _stop(list(children.values()))


def _stop(children: list[subprocess.Popen[bytes]]) -> None:
    for child in children:
        child.terminate()
    deadline = time.monotonic() + 10
    for child in children:
        try:
            child.wait(max(0, deadline - time.monotonic()))
        except subprocess.TimeoutExpired:
            child.kill()
