from datetime import datetime

from django.db import models

from marketportal.accounts.models import User
from marketportal.fields import Record
from marketportal.markets.models.auction import Auction
from marketportal.markets.models.market import Series


class Notice(Record):
    """A public announcement. All of it is public but its author."""

    class Kind(models.TextChoices):
        DELAY = "delay", "Gate delayed"
        REOPENING = "reopening", "Gate reopened"
        GATE_TIME = "gate-time", "New gate times"
        OTHER = "other", "Announcement"

    kind = models.CharField(max_length=20, choices=Kind, default=Kind.OTHER)
    series = models.ForeignKey(Series, models.PROTECT, null=True, blank=True, related_name="notices")
    auction = models.ForeignKey(Auction, models.PROTECT, null=True, blank=True, related_name="notices")
    title = models.CharField(max_length=300)
    text = models.TextField()
    published_at = models.DateTimeField()
    current_until = models.DateTimeField(db_index=True)
    author = models.ForeignKey(User, models.PROTECT, null=True, blank=True, related_name="+")

    class Meta:
        ordering = ["-published_at", "-pk"]

    def __str__(self) -> str:
        return self.title

    @classmethod
    def current(cls, now: datetime) -> "models.QuerySet[Notice]":
        """Those that still matter, for a front page."""
        return cls.objects.filter(current_until__gt=now)
