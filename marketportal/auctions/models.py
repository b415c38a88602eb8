"""Clearing runs, the TSOs' say on them, and the figures of a final result."""

from collections.abc import Sequence
from datetime import timedelta
from decimal import Decimal

import msgspec
from django.conf import settings
from django.db import models

from clearing.case import Case
from clearing.explaining import Code, wording
from clearing.files import read_case, read_result
from clearing.result import Result
from marketportal.accounts.models import Company, User
from marketportal.bids.models import Bid
from marketportal.fields import Record, money_field, mw_field
from marketportal.markets.clock import Period
from marketportal.markets.models import Area, Auction, Product


def usual_time_limit() -> int:
    return int(settings.CLEARING_TIME_LIMIT)


class RunQuerySet(models.QuerySet["Run"]):
    def brief(self) -> "RunQuerySet":
        """A case or a result is fetched only when it is read."""
        return self.defer("case_json", "result_json")


class Run(models.Model):
    """One attempt to clear an auction, with its frozen case. A failed, void or final one stays as it is."""

    class State(models.TextChoices):
        QUEUED = "queued", "Waiting for a worker"
        RUNNING = "running", "Running"
        FAILED = "failed", "Failed"
        VERIFIED = "verified", "Verified, not final"
        VOID = "void", "Void"
        FINAL = "final", "Verified and final"

    PENDING = (State.QUEUED, State.RUNNING, State.VERIFIED)

    auction = models.ForeignKey(Auction, models.PROTECT, related_name="runs")
    state = models.CharField(max_length=10, choices=State, default=State.RUNNING, db_index=True)
    requested_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+", db_index=False)
    time_limit_seconds = models.PositiveIntegerField(default=usual_time_limit)
    queued_at = models.DateTimeField(null=True)
    asked_at = models.DateTimeField(null=True, help_text="When the workers were last asked to start it.")
    started_at = models.DateTimeField(null=True)
    alive_at = models.DateTimeField(null=True, help_text="The worker's last sign of life.")
    stage = models.CharField(max_length=50, blank=True)
    ended_at = models.DateTimeField(null=True)
    error = models.TextField(blank=True, help_text="Why it failed, or why it is void.")
    remarks = models.JSONField(default=list, help_text="What the public should know about the case's inputs.")
    shortages = models.JSONField(default=list, help_text="Unmet demand and minimums in words, once final.")
    cost = money_field(null=True)
    bound = money_field(null=True)
    cut_short = models.BooleanField(default=False, help_text="The time limit ended the search.")
    case_json = models.TextField(blank=True)
    result_json = models.TextField(blank=True)

    objects = RunQuerySet.as_manager()

    class Meta:
        ordering = ["pk"]
        # Without it SQLite finds an auction's final run by reading every final run.
        indexes = [models.Index(fields=["auction", "state"])]
        constraints = [
            models.UniqueConstraint(
                fields=["auction"],
                condition=models.Q(state__in=["queued", "running", "verified", "final"]),
                name="one_live_run",
            )
        ]

    def __str__(self) -> str:
        return f"run {self.pk} of {self.auction}"

    @classmethod
    def final_of(cls, auction: Auction) -> "Run":
        return auction.runs.brief().get(state=cls.State.FINAL)

    @classmethod
    def standing_of(cls, auction: Auction) -> "Run":
        """The final run, or the one that waits to become final."""
        return auction.runs.brief().get(state__in=[cls.State.VERIFIED, cls.State.FINAL])

    @property
    def gap_percent(self) -> Decimal | None:
        if self.cost is None or self.bound is None:
            return None
        return 100 * (self.cost - self.bound) / self.cost if self.cost else Decimal(0)

    def case(self) -> Case:
        return read_case(self.case_json)

    def result(self) -> Result:
        return read_result(self.result_json)


class Approval(Record):
    """A TSO's consent to one run's result."""

    run = models.ForeignKey(Run, models.PROTECT, related_name="approvals", db_index=False)
    tso = models.ForeignKey(Company, models.PROTECT, verbose_name="TSO", related_name="+", db_index=False)
    operator = models.ForeignKey(User, models.PROTECT, related_name="+", db_index=False)
    at = models.DateTimeField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["run", "tso"], name="one_approval_per_tso")]

    def __str__(self) -> str:
        return f"approval of {self.run} by {self.tso}"


class Hold(models.Model):
    """Keeps every run of an auction from becoming final, until its TSO lifts it or it lapses."""

    auction = models.ForeignKey(Auction, models.PROTECT, related_name="holds")
    tso = models.ForeignKey(Company, models.PROTECT, verbose_name="TSO", related_name="+", db_index=False)
    operator = models.ForeignKey(User, models.PROTECT, related_name="+", db_index=False)
    reason = models.CharField(max_length=300)
    placed_at = models.DateTimeField()
    ends_at = models.DateTimeField(help_text="When it lapses, or when it was lifted.")

    def __str__(self) -> str:
        return f"hold of {self.tso} on {self.auction}"


class Reminder(Record):
    """The operators have been told that this deadline is near."""

    auction = models.ForeignKey(Auction, models.CASCADE, related_name="+", db_index=False)
    deadline = models.DateTimeField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["auction", "deadline"], name="reminded_once")]

    def __str__(self) -> str:
        return f"reminder of {self.auction}"


class AreaResult(Record):
    """What the public learns about one area, product and period."""

    auction = models.ForeignKey(Auction, models.PROTECT, related_name="area_results")
    product = models.ForeignKey(Product, models.PROTECT, related_name="+", db_index=False)
    area = models.ForeignKey(Area, models.PROTECT, related_name="+", db_index=False)
    period = models.PositiveSmallIntegerField()
    demand_mw = mw_field()
    accepted_mw = mw_field()
    earlier_mw = mw_field(default=0, help_text="Still held from the market's earlier auction of the day.")
    shortfall_mw = mw_field(null=True, help_text="Null where demand is pooled.")
    price = money_field(null=True)
    mean_bid_price = money_field(null=True, help_text="Weighted by the accepted volume.")

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["auction", "product", "area", "period"], name="one_area_result")
        ]

    def __str__(self) -> str:
        return f"{self.product} in {self.area}, period {self.period} of {self.auction}"

    @property
    def net_position_mw(self) -> Decimal:
        """What the area holds, less the demand that is met."""
        met_mw: Decimal = self.demand_mw - (self.shortfall_mw or Decimal(0))
        return self.earlier_mw + self.accepted_mw - met_mw


class PeriodResult(Record):
    """What the public learns about one product and period, for all areas together."""

    auction = models.ForeignKey(Auction, models.PROTECT, related_name="period_results", db_index=False)
    product = models.ForeignKey(Product, models.PROTECT, related_name="+", db_index=False)
    period = models.PositiveSmallIntegerField()
    shortfall_mw = mw_field()
    cbmp = money_field("CBMP", null=True)
    mean_bid_price = money_field(null=True, help_text="Weighted by the accepted volume.")

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["auction", "product", "period"], name="one_period_result")
        ]

    def __str__(self) -> str:
        return f"{self.product} in period {self.period} of {self.auction}"


class DayResult(Record):
    """One area's and product's day, as whole sums that a database adds up exactly over any span."""

    auction = models.ForeignKey(Auction, models.PROTECT, related_name="day_results", db_index=False)
    product = models.ForeignKey(Product, models.PROTECT, related_name="+", db_index=False)
    area = models.ForeignKey(Area, models.PROTECT, related_name="+", db_index=False)
    day = models.DateField()
    month = models.DateField(help_text="Its first day. SQLite is slow to work that out.")
    minutes = models.PositiveSmallIntegerField()
    priced_minutes = models.PositiveSmallIntegerField()
    cent_minutes = models.BigIntegerField(help_text="The marginal price in cents, added up over the minutes.")
    kw_minutes = models.BigIntegerField(help_text="The accepted volume in kW, added up over the minutes.")
    lowest_price = money_field(null=True)
    highest_price = money_field(null=True)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["auction", "product", "area"], name="one_day_result")]
        indexes = [models.Index(fields=["product", "day"])]

    def __str__(self) -> str:
        return f"{self.product} in {self.area} in {self.auction}"


class Heartbeat(models.Model):
    """When a worker of this queue last did what the scheduler had asked for."""

    queue = models.CharField(max_length=20, unique=True, default="general")
    at = models.DateTimeField()
    delay = models.DurationField(default=timedelta(0), help_text="How long the task had waited.")

    def __str__(self) -> str:
        return f"{self.queue} at {self.at}"


class Backlog(models.Model):
    """A web server's word that it is still working on a request."""

    received_at = models.DateTimeField(help_text="Of its oldest request that may hold bids.")
    at = models.DateTimeField()

    def __str__(self) -> str:
        return f"requests since {self.received_at}"


class CurveOverwrite(Record):
    """An operator's own curve of the second auction's expected cost. In each period the newest row counts."""

    auction = models.ForeignKey(Auction, models.PROTECT, related_name="curve_overwrites")
    product = models.ForeignKey(Product, models.PROTECT, related_name="+", db_index=False)
    period = models.PositiveSmallIntegerField("first period")
    length = models.PositiveSmallIntegerField("periods")
    steps = models.JSONField(null=True, help_text="MW and price of each step. Null goes back to the average.")
    reason = models.CharField(max_length=300)
    set_by = models.ForeignKey(User, models.PROTECT, related_name="+", db_index=False)
    set_at = models.DateTimeField()

    def __str__(self) -> str:
        return f"{self.product}, {self.auction.span(self.period, self.length)}"


class ExpectedCost(Auction):
    """A first Nordic FCR auction, as the admin's entry to its curves."""

    class Meta:
        proxy = True
        verbose_name = "expected cost of the second auction"
        verbose_name_plural = "expected cost curves"


class BidReason(Record):
    """Why a bid of a final auction was rejected, cut or paid as bid, in some periods in a row."""

    bid = models.ForeignKey(Bid, models.PROTECT, related_name="reasons")
    period = models.PositiveSmallIntegerField()
    length = models.PositiveSmallIntegerField()
    code = models.CharField(max_length=30)
    figures_json = models.TextField()
    skipped = models.BooleanField(help_text="Left out although below the price, so it can have a proof.")

    class Meta:
        ordering = ["period", "pk"]

    def __str__(self) -> str:
        return f"{self.span}: {self.text}"

    @property
    def span(self) -> str:
        return self.bid.auction.span(self.period, self.length)

    @property
    def periods(self) -> Sequence[Period]:
        return self.bid.auction.periods[self.period : self.period + self.length]

    @property
    def figures(self) -> dict[str, str]:
        return msgspec.json.decode(self.figures_json, type=dict[str, str])

    @property
    def headline(self) -> str:
        return wording.headline(Code(self.code))

    @property
    def details(self) -> str:
        return wording.details(Code(self.code), self.figures)

    @property
    def text(self) -> str:
        return f"{self.headline}. {self.details}"

    @property
    def offer(self) -> tuple[int, int]:
        """The bid's key and first period of what a proof forces in: a block, or else one period."""
        return self.bid_id, self.bid.period if self.bid.block else self.period
