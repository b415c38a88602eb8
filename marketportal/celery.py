"""The Celery application. The database holds the truth, so any task may be lost or run twice."""

import os
import time
from collections.abc import Callable
from datetime import timedelta
from enum import StrEnum
from functools import wraps
from typing import Any, ParamSpec

from celery import Celery, Task, current_task, signals
from django.conf import settings

from marketportal.locking import try_alone

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "marketportal.settings")

P = ParamSpec("P")

app = Celery("marketportal")
app.config_from_object("django.conf:settings", namespace="CELERY")
app.autodiscover_tasks()


class Queue(StrEnum):
    """Each has workers of its own, so that no clearing delays a gate, and no study a clearing."""

    GENERAL = "general"
    CLEARINGS = "clearings"
    STUDIES = "studies"

    @property
    def on_broker(self) -> str:
        general: str = settings.CELERY_TASK_DEFAULT_QUEUE
        return general if self == Queue.GENERAL else f"{general}.{self}"


_QUEUES: dict[str, Queue] = {}


def route(name: str, *args: Any, **kwargs: Any) -> dict[str, str]:
    """Celery's router, which the settings name."""
    return {"queue": _QUEUES.get(name, Queue.GENERAL).on_broker}


def on_queue(queue: Queue, **options: Any) -> "Callable[[Callable[P, None]], Task[P, None]]":
    def register(function: Callable[P, None]) -> "Task[P, None]":
        _QUEUES[app.gen_task_name(function.__name__, function.__module__)] = queue
        return app.task(function, **options)

    return register


def periodic(
    *, seconds: int, queue: Queue = Queue.GENERAL, on_one_worker: bool = True
) -> "Callable[[Callable[[], None]], Task[[], Any]]":
    """A task that the scheduler queues at this interval. One that has waited too long is dropped.

    So is one that finds itself still running, on any worker or, without `on_one_worker`, on the same.
    """

    def register(function: Callable[[], None]) -> "Task[[], Any]":
        @wraps(function)
        def unless_running() -> None:
            with try_alone(task.name, everywhere=on_one_worker) as alone:
                if alone:
                    function()

        task = on_queue(queue)(unless_running)
        app.add_periodic_task(seconds, task.s(), name=task.name, expires=max(seconds, 30))
        return task

    return register


def study(function: Callable[[int], None]) -> "Task[[int], None]":
    """A task for the queue of studies."""
    return on_queue(Queue.STUDIES)(function)


def time_since_queued() -> timedelta:
    """Of the task that this thread runs."""
    sent = getattr(current_task.request, "sent_at", None) if current_task else None
    return timedelta(seconds=max(0, time.time() - sent) if sent else 0)


@signals.before_task_publish.connect
def _note_the_time(headers: dict[str, Any], **_: Any) -> None:
    headers["sent_at"] = time.time()


@signals.setup_logging.connect
def _keep_djangos_logging(**_: Any) -> None:
    """Celery sets up none of its own where this signal has a receiver."""
