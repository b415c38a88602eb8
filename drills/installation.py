"""A production installation on a database and queues that are made for it, and removed afterwards."""

import json
import os
import secrets
import signal
import socket
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from http.client import HTTPConnection
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import psycopg
from kombu import Connection, Exchange, Queue

from drills.checks import require, until
from drills.recipes import ROOT, services

HOST = "portal.invalid"  # only ever a header: every request goes to the loopback address
AS_THE_PROXY = {"Host": HOST, "X-Forwarded-Proto": "https"}
OWN_CONNECTIONS = "drill"
_CUT_OFF = ("OperationalError", "InterfaceError")
# Nothing else is inherited, least of all a real installation's addresses.
_INHERITED = ("PATH", "HOME", "LANG", "TMPDIR", "LD_LIBRARY_PATH", "PGPASSWORD", "PGUSER")


@dataclass
class Installation:
    database_server: str
    broker: str
    folder: Path
    port: int
    quick: bool
    name: str = field(default_factory=lambda: f"marketportal_drill_{secrets.token_hex(6)}")
    _processes: dict[str, subprocess.Popen[bytes]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not self.port:
            with socket.create_server(("127.0.0.1", 0)) as free:
                self.port = free.getsockname()[1]
        self.database_url = urlsplit(self.database_server)._replace(path=f"/{self.name}").geturl()
        self.environment = {name: os.environ[name] for name in _INHERITED if name in os.environ} | {
            "PYTHONPATH": str(ROOT),
            "PYTHONWARNINGS": "ignore:You're running the worker with superuser privileges",
            "SECRET_KEY": secrets.token_urlsafe(50),
            "MARKETPORTAL_URL": f"https://{HOST}",
            "MARKETPORTAL_BIND": f"127.0.0.1:{self.port}",
            "MARKETPORTAL_WEB_PROCESSES": "2",
            "MARKETPORTAL_METRICS_TOKEN": secrets.token_urlsafe(),
            "MARKETPORTAL_QUEUE": self.name,
            "DATABASE_URL": self.database_url,
            "CELERY_BROKER_URL": self.broker,
            "EMAIL_URL": "dummymail://",
            **({"MARKETPORTAL_GATE_GRACE": "2"} if self.quick else {}),
        }

    @contextmanager
    def created(self) -> Iterator[None]:
        with ExitStack() as undo:
            self._on_server(f"CREATE DATABASE {self.name}")
            undo.callback(self._on_server, f"DROP DATABASE IF EXISTS {self.name} WITH (FORCE)")
            self.empty_broker()  # fails now if there is none
            undo.callback(self.empty_broker)
            undo.callback(self.kill)
            yield

    def lose_database(self) -> None:
        self._on_server(f"DROP DATABASE {self.name} WITH (FORCE)")
        self._on_server(f"CREATE DATABASE {self.name}")

    def _on_server(self, statement: str) -> None:
        with psycopg.connect(self.database_server, autocommit=True) as server:
            server.execute(statement)

    def set_up(self, *arguments: str) -> None:
        require(self._spawn("setup", arguments).wait() == 0, "`marketportal setup` succeeds")

    def start(self, *names: str) -> None:
        """Those services, or all that are not running. `general.2` is a second process of `general`."""
        for name in names or services().keys() - {"setup", *self._processes}:
            self._processes[name] = self._spawn(name)

    def _spawn(self, name: str, arguments: tuple[str, ...] = ()) -> subprocess.Popen[bytes]:
        """As on a machine of its own, it has its own data folder and its own name in the database."""
        home = self.folder / "homes" / name
        home.mkdir(parents=True, exist_ok=True)
        with (self.folder / f"{name}.out").open("a") as out, (self.folder / f"{name}.log").open("a") as log:
            return subprocess.Popen(
                [sys.executable, "-m", *services()[name.partition(".")[0]], *arguments],
                env=self.environment | {"MARKETPORTAL_HOME": str(home), "PGAPPNAME": name},
                cwd=home,
                stdin=subprocess.DEVNULL,
                stdout=out,
                stderr=log,
                start_new_session=True,
            )

    def pid(self, name: str) -> int:
        return self._processes[name].pid

    def cpu_seconds(self, name: str) -> float:
        """What this service and its living children have used, as Linux counts it."""
        ticks = 0
        for stat in Path("/proc").glob("[0-9]*/stat"):
            with suppress(OSError):  # it has just ended
                fields = stat.read_text().rpartition(")")[2].split()
                if int(fields[2]) == self.pid(name):  # its process group
                    ticks += int(fields[11]) + int(fields[12])
        return ticks / os.sysconf("SC_CLK_TCK")

    def kill(self, *names: str) -> None:
        """Those services or all, with their children and without warning, as a power cut would."""
        for name in names or list(self._processes):
            process = self._processes.pop(name)
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()

    def stop(self) -> None:
        """Ask each process to end, as for an upgrade."""
        for process in self._processes.values():
            process.terminate()
        until("all have stopped", lambda: all(each.poll() is not None for each in self._processes.values()))
        self._processes.clear()

    def get(self, path: str, **headers: str) -> tuple[int, str]:
        connection = HTTPConnection("127.0.0.1", self.port, timeout=60)
        try:
            connection.request("GET", path, headers=AS_THE_PROXY | headers)
            response = connection.getresponse()
            return response.status, response.read().decode()
        except OSError:
            return 0, ""
        finally:
            connection.close()

    def wait_until_healthy(self) -> None:
        def healthy() -> bool:
            for name, process in self._processes.items():
                require(process.poll() is None, f"the process “{name}” still runs")
            return self.get("/healthz")[0] == 200

        until("/healthz answers 200", healthy, every=0.5)

    def empty_broker(self) -> None:
        """Remove this installation's queues, as a broker does that starts again without its data."""
        with Connection(self.broker) as broker:
            channel = broker.ensure_connection(max_retries=1).default_channel
            for name in (self.name, f"{self.name}.clearings", f"{self.name}.studies"):
                queue = Queue(name, Exchange(name), name, channel=channel)
                queue.declare()  # over Redis, kombu deletes only the queues that it knows
                queue.delete()
                Exchange(name, channel=channel).delete()

    def take_message(self, queue: str) -> dict[str, Any] | None:
        """The headers of the next message, which no worker will now get."""
        with Connection(self.broker) as broker:
            name = f"{self.name}.{queue}"
            bound = Queue(name, Exchange(name), name, channel=broker.default_channel)
            bound.declare()
            message = bound.get(no_ack=True)
            return dict(message.headers) if message else None

    def check_traces(self, private: list[str]) -> None:
        """What the processes have left: no files, nothing private, and no error that a blow did not cause."""
        require(not list(self.folder.glob("homes/*/*")), "no process keeps a file of its own")
        private = [*private, self.environment["SECRET_KEY"], self.environment["MARKETPORTAL_METRICS_TOKEN"]]
        for file in (*self.folder.glob("*.log"), *self.folder.glob("*.out")):
            require(not any(map(file.read_text().count, private)), f"{file.name} holds no secret and no bid")
        for log in self.folder.glob("*.log"):
            for line in log.read_text().splitlines():
                require(_is_harmless(line), f"this line of {log.name} is JSON, and no other error: {line}")


def _is_harmless(line: str) -> bool:
    try:
        return str(json.loads(line).get("error", _CUT_OFF[0])).startswith(_CUT_OFF)
    except ValueError:
        return False
