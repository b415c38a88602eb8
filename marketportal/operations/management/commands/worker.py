import os
from typing import Any

from django.core.management.base import BaseCommand, CommandParser

from marketportal.celery import Queue, app
from marketportal.operations.startup import insist_on_settings

# No pool forks, which a process that has solved would not survive.
POOLS = {
    # More threads than there are periodic tasks, none of which runs twice at once: the sweep never waits.
    Queue.GENERAL: ("threads", 32),
    # A thread only watches the child process that solves.
    Queue.CLEARINGS: ("threads", 3),
    Queue.STUDIES: ("solo", 1),
}


class Command(BaseCommand):
    help = "Runs a Celery worker for one queue. An installation needs at least one for each."
    requires_system_checks = []

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("queue", type=Queue, choices=list(Queue))
        parser.add_argument("--nice", type=int, default=0, help="up to 19: leave the processor to others")

    def handle(self, *args: Any, queue: Queue, nice: int, **options: Any) -> None:
        insist_on_settings()
        os.nice(nice)
        pool, threads = POOLS[queue]
        os.environ["CELERY_SKIP_CHECKS"] = "true"  # they load every page, and the web server runs them
        app.start(
            [
                *("--quiet", "worker", f"--queues={queue.on_broker}", f"--hostname={queue}-{os.getpid()}@%h"),
                *(f"--pool={pool}", f"--concurrency={threads}"),
                *("--without-mingle", "--without-gossip", "--without-heartbeat"),
            ]
        )
