"""The limit on requests. It is counted in the database, which is all that web servers share."""

from datetime import datetime
from typing import Any

from django.conf import settings
from django.db.models import Case, F, Q, When
from django.db.models.functions import Greatest
from django.utils import timezone
from rest_framework.permissions import SAFE_METHODS
from rest_framework.request import Request
from rest_framework.throttling import BaseThrottle

from marketportal.accounts.models import User
from marketportal.api.access import caller
from marketportal.api.models import Usage


def count_request(user: User, *, sending: bool, now: datetime) -> bool:
    """Count one request, unless this minute's are used up. One statement decides, so none slips through.

    Reading and sending are counted apart, so that a program that polls too eagerly can still bid.
    """
    minute = int(now.timestamp()) // 60
    earlier = Q(minute__lt=minute)
    with_room = Usage.objects.filter(
        earlier | Q(requests__lt=settings.API_REQUESTS_PER_MINUTE), user=user, sending=sending
    )
    counted = {
        "requests": Case(When(earlier, then=1), default=F("requests") + 1),
        "minute": Greatest("minute", minute),  # a server whose clock lags does not start the count afresh
    }
    if with_room.update(**counted):
        return True
    Usage.objects.get_or_create(user=user, sending=sending, defaults={"minute": minute, "requests": 0})
    return bool(with_room.update(**counted))


class PerPerson(BaseThrottle):
    def allow_request(self, request: Request, view: Any) -> bool:
        return count_request(caller(request), sending=request.method not in SAFE_METHODS, now=timezone.now())

    def wait(self) -> int:
        return 60 - timezone.now().second
