import os
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory

import django


@contextmanager
def scratch_portal() -> Iterator[Path]:
    """Set Django up on an empty SQLite database, here and in child processes. Import models afterwards."""
    with TemporaryDirectory(prefix="marketportal-benchmark-") as home:
        os.environ.update(
            DJANGO_SETTINGS_MODULE="marketportal.settings",
            MARKETPORTAL_HOME=home,
            MARKETPORTAL_DEMO="1",
            DATABASE_URL="",
            CELERY_BROKER_URL="",
        )
        django.setup()
        yield Path(home)


def own_processes() -> ProcessPoolExecutor:
    """Each task gets a new process with Django set up, so that its peak memory is its own."""
    return ProcessPoolExecutor(1, get_context("spawn"), django.setup, max_tasks_per_child=1)
