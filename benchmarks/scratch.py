import os
from collections.abc import Iterator
from contextlib import contextmanager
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
