from django.db import models

from marketportal.markets.models import Auction


class Posting(models.Model):
    """One final result's documents on their way to one platform."""

    class Platform(models.TextChoices):
        ENTSOE = "ENTSOE", "ENTSO-E"
        NUCS = "NUCS", "NUCS"

    class State(models.TextChoices):
        WAITING = "waiting", "Waiting"
        RETRYING = "retrying", "Failed, will be tried again"
        REJECTED = "rejected", "Rejected"
        DELIVERED = "delivered", "Delivered"

    auction = models.ForeignKey(Auction, models.PROTECT, related_name="postings", db_index=False)
    platform = models.CharField(max_length=10, choices=Platform)
    state = models.CharField(max_length=10, choices=State, default=State.WAITING)
    due_at = models.DateTimeField("next try", null=True, db_index=True)
    busy_until = models.DateTimeField(null=True, help_text="A worker has it until then.")
    tried_at = models.DateTimeField("last try", null=True)
    failures = models.PositiveIntegerField("failed tries in a row", default=0)
    delivered = models.JSONField(default=dict, help_text="By mRID, each document's digest and revision.")
    answer = models.TextField(blank=True)

    class Meta:
        ordering = ["-auction__delivery_date", "auction__series", "platform"]
        verbose_name = "posting to ENTSO-E or NUCS"
        verbose_name_plural = "postings to ENTSO-E and NUCS"
        constraints = [models.UniqueConstraint(fields=["auction", "platform"], name="one_posting")]

    def __str__(self) -> str:
        return f"{self.auction} to {self.get_platform_display()}"
