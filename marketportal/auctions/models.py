"""Clearing runs, and the figures of a final result."""

from django.db import models

from clearing.case import Case
from clearing.files import read_case, read_result
from clearing.result import Result
from marketportal.fields import Record, money_field, mw_field
from marketportal.markets.models import Area, Auction, Product


class Run(models.Model):
    """One attempt to clear an auction, with its frozen case. Only a running one is ever updated."""

    class State(models.TextChoices):
        RUNNING = "running", "Running"
        FAILED = "failed", "Failed"
        FINAL = "final", "Verified and final"

    auction = models.ForeignKey(Auction, models.PROTECT, related_name="runs")
    state = models.CharField(max_length=10, choices=State, default=State.RUNNING)
    started_at = models.DateTimeField()
    ended_at = models.DateTimeField(null=True)
    error = models.TextField(blank=True)
    remarks = models.JSONField(default=list, help_text="What the public should know about the case's inputs.")
    cost = money_field(null=True)
    case_json = models.TextField(blank=True)
    result_json = models.TextField(blank=True)

    class Meta:
        ordering = ["pk"]
        constraints = [
            models.UniqueConstraint(
                fields=["auction"], condition=models.Q(state="final"), name="one_final_run"
            )
        ]

    def __str__(self) -> str:
        return f"run {self.pk} of {self.auction}"

    @classmethod
    def final_of(cls, auction: Auction) -> "Run":
        """Its case and result are fetched only when they are read."""
        return auction.runs.defer("case_json", "result_json").get(state=cls.State.FINAL)

    def case(self) -> Case:
        return read_case(self.case_json)

    def result(self) -> Result:
        return read_result(self.result_json)


class AreaResult(Record):
    """What the public learns about one area, product and period."""

    auction = models.ForeignKey(Auction, models.PROTECT, related_name="area_results")
    product = models.ForeignKey(Product, models.PROTECT, related_name="+", db_index=False)
    area = models.ForeignKey(Area, models.PROTECT, related_name="+", db_index=False)
    period = models.PositiveSmallIntegerField()
    demand_mw = mw_field()
    accepted_mw = mw_field()
    price = money_field(null=True)
    mean_bid_price = money_field(null=True, help_text="Weighted by the accepted volume.")

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["auction", "product", "area", "period"], name="one_area_result")
        ]

    def __str__(self) -> str:
        return f"{self.product} in {self.area}, period {self.period} of {self.auction}"


class Heartbeat(models.Model):
    """When the scheduler and a worker last got a sweep done between them. There is one row."""

    at = models.DateTimeField()

    def __str__(self) -> str:
        return str(self.at)
