"""The web server, the Celery workers and the scheduler, started and stopped together."""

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
from django.core.servers.basehttp import get_internal_wsgi_application
from waitress import create_server

from marketportal.celery import Queue, app

_COMMANDS = {f"{queue} worker": ["worker", queue] for queue in Queue} | {"scheduler": ["scheduler"]}


@contextmanager
def running(listener: socket.socket) -> Iterator[dict[str, subprocess.Popen[bytes]]]:
    """Serve on this socket. Yields the other processes by name, and ends them on the way out."""
    for stop in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(stop, signal.default_int_handler)
    with celery_processes({}) as children:
        try:
            server = create_server(get_internal_wsgi_application(), sockets=[listener], threads=50)
            threading.Thread(target=server.run, daemon=True).start()
            yield children
        finally:
            for stop in (signal.SIGINT, signal.SIGTERM):
                signal.signal(stop, signal.SIG_IGN)  # `make` passes a Ctrl-C on a second time


@contextmanager
def celery_processes(variables: dict[str, str]) -> Iterator[dict[str, subprocess.Popen[bytes]]]:
    """The workers and the scheduler by name, with these variables added to their environment."""
    with app.connection_for_write() as broker:
        # The embedded broker makes its tables on first use, and two processes would race to do that.
        channel = broker.ensure_connection(max_retries=1).default_channel
        for queue in Queue:
            app.amqp.queues[queue.on_broker].declare(channel=channel)
    environment = {
        **os.environ,
        "PYTHONPATH": str(settings.PACKAGE_DIR.parent),
        "PYTHONWARNINGS": "ignore:You're running the worker with superuser privileges",
        **variables,
    }
    children: dict[str, subprocess.Popen[bytes]] = {}
    try:
        for name, command in _COMMANDS.items():
            children[name] = subprocess.Popen(
                [sys.executable, "-m", "marketportal", *command], env=environment
            )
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
