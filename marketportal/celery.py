"""The Celery application. The database holds the truth, so any task may be lost or run twice."""

import os
from collections.abc import Callable
from typing import Any

from celery import Celery, Task
from django.conf import settings

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "marketportal.settings")

app = Celery("marketportal")
app.config_from_object("django.conf:settings", namespace="CELERY")
app.autodiscover_tasks()


def periodic(*, seconds: int) -> "Callable[[Callable[[], None]], Task[[], Any]]":
    """A task that the scheduler queues at this interval. One that has waited too long is dropped."""

    def register(function: Callable[[], None]) -> "Task[[], Any]":
        task = app.task(function)
        app.add_periodic_task(seconds, task.s(), name=task.name, expires=max(seconds, 30))
        return task

    return register


def study(function: Callable[[int], None]) -> "Task[[int], None]":
    """A task for the queue of studies. That has workers of its own, so it never delays a gate's clearing."""
    return app.task(queue=settings.STUDY_QUEUE)(function)
