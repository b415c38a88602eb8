"""Whether the processes behind the web server are alive."""

from datetime import datetime, timedelta

from django.db import Error
from django.http import HttpRequest, HttpResponse
from django.utils import timezone
from django.views.decorators.cache import never_cache

from marketportal.auctions.models import Heartbeat, Run
from marketportal.celery import Queue

_PATIENCE = timedelta(seconds=30)


def note_heartbeat(queue: Queue, *, delay: timedelta, now: datetime) -> None:
    beat = Heartbeat(queue=queue, at=now, delay=delay)
    Heartbeat.objects.bulk_create(
        [beat], update_conflicts=True, update_fields=["at", "delay"], unique_fields=["queue"]
    )


def silence(*, since: datetime) -> str:
    """Who has given no sign of life. A heartbeat has passed the scheduler, the broker and a worker."""
    heard = set(Heartbeat.objects.filter(at__gt=since).values_list("queue", flat=True))
    if Queue.GENERAL not in heard:
        return "the scheduler, the broker or the general workers are silent"
    busy = Run.objects.filter(state=Run.State.RUNNING, alive_at__gt=since)
    return "" if Queue.CLEARINGS in heard or busy.exists() else "the workers for clearings are silent"


@never_cache
def healthz(request: HttpRequest) -> HttpResponse:
    try:
        fault = silence(since=timezone.now() - _PATIENCE)
    except Error:
        fault = "the database does not answer"
    return HttpResponse(fault or "ok", content_type="text/plain", status=503 if fault else 200)
