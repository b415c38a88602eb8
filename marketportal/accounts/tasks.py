from typing import Any

from django.conf import settings
from django.contrib.sessions.backends.db import SessionStore
from django.db import connection
from django.utils import timezone

from marketportal.celery import periodic


@periodic(seconds=600)
def forget_expired() -> None:
    """Django leaves expired logins and counts of attempts in their tables."""
    SessionStore.clear_expired()
    shared: Any = settings.CACHES["default"]
    table = connection.ops.quote_name(shared["LOCATION"])
    with connection.cursor() as cursor:
        now = connection.ops.adapt_datetimefield_value(timezone.now())
        cursor.execute(f"DELETE FROM {table} WHERE expires < %s", [now])
