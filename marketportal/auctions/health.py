from datetime import timedelta

from django.db import DatabaseError
from django.http import HttpRequest, HttpResponse
from django.utils import timezone
from django.views.decorators.cache import never_cache

from marketportal.auctions.models import Heartbeat

_PATIENCE = timedelta(seconds=30)


@never_cache
def healthz(request: HttpRequest) -> HttpResponse:
    """A recent sweep shows that the scheduler, the broker, a worker and the database are all alive."""
    try:
        swept = Heartbeat.objects.filter(at__gt=timezone.now() - _PATIENCE).exists()
        fault = "" if swept else "the scheduler or the workers are silent"
    except DatabaseError:
        fault = "the database does not answer"
    return HttpResponse(fault or "ok", content_type="text/plain", status=503 if fault else 200)
