"""Studies, and what they have found. Nothing else in the portal reads these tables."""

from datetime import date, timedelta

from django.db import models

from marketportal.accounts.models import User
from marketportal.consecutive import day_spans
from marketportal.markets.models import Market


class Study(models.Model):
    class Kind(models.TextChoices):
        WHAT_IF = "what_if", "What if"
        JOINT = "joint", "aFRR and mFRR together"
        MONITORING = "monitoring", "Market monitoring"

    class State(models.TextChoices):
        QUEUED = "queued", "Waiting for a worker"
        RUNNING = "running", "Running"
        DONE = "done", "Done"
        FAILED = "failed", "Failed"
        CANCELLED = "cancelled", "Cancelled"

    PENDING = (State.QUEUED, State.RUNNING)

    kind = models.CharField(max_length=20, choices=Kind)
    name = models.CharField(max_length=100, blank=True)
    markets = models.ManyToManyField(Market, related_name="+")
    first_day = models.DateField()
    last_day = models.DateField()
    changes = models.JSONField(default=list, help_text="What a what-if study changes.")
    requested_by = models.ForeignKey(User, models.PROTECT, related_name="+")
    requested_at = models.DateTimeField()
    state = models.CharField(max_length=10, choices=State, default=State.QUEUED, db_index=True)
    stage = models.CharField(max_length=300, blank=True)
    sent_at = models.DateTimeField(null=True, help_text="When its task was last queued.")
    alive_at = models.DateTimeField(null=True, help_text="The last sign of life of the worker that holds it.")
    turn = models.PositiveIntegerField(default=0, help_text="Only the worker of the latest turn may write.")
    losses = models.PositiveSmallIntegerField(default=0, help_text="Workers lost on the present day.")
    ended_at = models.DateTimeField(null=True)
    error = models.TextField(blank=True)

    class Meta:
        ordering = ["-pk"]
        verbose_name_plural = "studies"

    def __str__(self) -> str:
        return f"Study {self.pk}: {self.name or self.get_kind_display()}"

    @property
    def is_pending(self) -> bool:
        return self.state in self.PENDING

    @property
    def days(self) -> list[date]:
        return [self.first_day + timedelta(n) for n in range((self.last_day - self.first_day).days + 1)]

    @property
    def span(self) -> str:
        return day_spans(self.days)

    @property
    def market_names(self) -> str:
        return " and ".join(market.name for market in self.markets.all())


class StudiedDay(models.Model):
    """One day's findings, from which a study goes on after its worker is lost."""

    study = models.ForeignKey(Study, models.CASCADE, related_name="studied_days", db_index=False)
    day = models.DateField()
    findings_json = models.TextField()

    class Meta:
        ordering = ["day"]
        constraints = [models.UniqueConstraint(fields=["study", "day"], name="a_day_is_studied_once")]

    def __str__(self) -> str:
        return f"{self.day} of {self.study}"


class StoredSection(models.Model):
    """A part of a finished study's page. Position 0 is the overview, and the others are details."""

    study = models.ForeignKey(Study, models.CASCADE, related_name="sections", db_index=False)
    position = models.PositiveSmallIntegerField()
    title = models.CharField(max_length=200)
    section_json = models.TextField()

    class Meta:
        ordering = ["position"]
        constraints = [models.UniqueConstraint(fields=["study", "position"], name="one_section_per_position")]

    def __str__(self) -> str:
        return self.title


class Workbook(models.Model):
    study = models.OneToOneField(Study, models.CASCADE, related_name="workbook")
    content = models.BinaryField()

    def __str__(self) -> str:
        return f"workbook of {self.study}"
