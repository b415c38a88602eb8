"""Tokens, how many requests each person has made, and the keys of requests that may come again."""

from typing import Any

from django.db import models
from django.dispatch import receiver
from knox.models import AbstractAuthToken

from marketportal.accounts.models import Company, User, access_changed
from marketportal.bids.models import Submission
from marketportal.fields import Record

KEY_LENGTH = 100


class Token(AbstractAuthToken):  # type: ignore[misc]  # knox has no annotations
    """Lets a program act as the person who made it. Only its hash and first characters are stored."""

    name = models.CharField(max_length=100)

    class Meta:
        ordering = ["-created"]

    def __str__(self) -> str:
        return self.name


@receiver(access_changed)
def _end_tokens(person: User, **kwargs: Any) -> None:
    Token.objects.filter(user=person).delete()


class Usage(models.Model):
    """A person's requests of one kind, in the last minute in which they made any."""

    user = models.ForeignKey(User, models.CASCADE, related_name="+", db_index=False)
    sending = models.BooleanField()
    minute = models.BigIntegerField(help_text="Counted from the Unix epoch.")
    requests = models.PositiveIntegerField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["user", "sending"], name="one_usage_per_kind")]

    def __str__(self) -> str:
        return f"{self.requests} requests of {self.user}"


class IdempotencyKey(Record):
    """The name that a program gave to a request whose bids were taken."""

    bsp = models.ForeignKey(Company, models.PROTECT, related_name="+", db_index=False)
    key = models.CharField(max_length=KEY_LENGTH)
    digest = models.CharField(max_length=64, help_text="SHA-256 of the request's body.")
    submission = models.OneToOneField(Submission, models.PROTECT, related_name="idempotency_key")

    class Meta:
        constraints = [models.UniqueConstraint(fields=["bsp", "key"], name="one_submission_per_key")]

    def __str__(self) -> str:
        return self.key
