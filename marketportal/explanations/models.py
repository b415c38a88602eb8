from django.db import models

from marketportal.accounts.models import User
from marketportal.bids.models import Bid
from marketportal.fields import money_field


class Proof(models.Model):
    """A BSP's request to clear a final auction again with one of its bids forced in, and the answer."""

    class State(models.TextChoices):
        WAITING = "waiting", "Waiting for a worker"
        RUNNING = "running", "Clearing the auction again"
        DONE = "done", "Done"
        FAILED = "failed", "Failed"

    PENDING = (State.WAITING, State.RUNNING)

    bid = models.ForeignKey(Bid, models.PROTECT, related_name="proofs")
    period = models.PositiveSmallIntegerField(help_text="The one that is forced in, or a block's first.")
    asked_by = models.ForeignKey(User, models.PROTECT, related_name="+", db_index=False)
    asked_at = models.DateTimeField(db_index=True)
    state = models.CharField(max_length=10, choices=State, default=State.WAITING, db_index=True)
    queued_at = models.DateTimeField(null=True, help_text="When its task was last sent.")
    started_at = models.DateTimeField(null=True)
    attempts = models.PositiveSmallIntegerField(default=0)
    finding = models.CharField(max_length=20, blank=True)
    text = models.TextField(blank=True)
    added_cost = money_field(null=True, help_text="In EUR, rounded to two digits. Negative for a saving.")

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["bid", "period"], condition=~models.Q(state="failed"), name="one_proof_per_offer"
            )
        ]

    def __str__(self) -> str:
        return f"proof for {self.bid} in period {self.period}"

    @property
    def is_pending(self) -> bool:
        return self.state in self.PENDING
