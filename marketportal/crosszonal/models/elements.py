"""The critical network elements of a flow-based day."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from itertools import groupby
from typing import NamedTuple

from django.db import models

from marketportal.accounts.models import User
from marketportal.markets.clock import Period, periods_of
from marketportal.markets.models import Area

NAME_LENGTH = 100


class Margin(NamedTuple):
    """An element's remaining available margin at some time, and its PTDF by zone. Any other zone has 0."""

    ram_mw: Decimal
    ptdf: Mapping[str, Decimal]

    def load_mw(self, source: str, target: str) -> Decimal:
        """What one MW that is reserved on this border puts on the element."""
        return max(Decimal(0), self.ptdf.get(source, Decimal(0)) - self.ptdf.get(target, Decimal(0)))


class Element(models.Model):
    """One direction of a critical network element on one day. It lies in a zone, or between two."""

    day = models.DateField("delivery day")
    name = models.CharField(max_length=NAME_LENGTH)
    source = models.ForeignKey(Area, models.PROTECT, verbose_name="from", related_name="+", db_index=False)
    target = models.ForeignKey(Area, models.PROTECT, verbose_name="to", related_name="+", db_index=False)
    runs = models.JSONField(default=list, help_text="First quarter, count, RAM and PTDFs of equal quarters.")

    class Meta:
        ordering = ["-day", "name"]
        verbose_name = "critical network element"
        constraints = [models.UniqueConstraint(fields=["day", "name"], name="one_element_per_day")]

    def __str__(self) -> str:
        return f"{self.name} on {self.day}"

    def is_managed_by(self, operator: User) -> bool:
        return operator.acts_for(self.source.tso_id) or operator.acts_for(self.target.tso_id)

    def spans(self) -> list[tuple[Sequence[Period], Margin]]:
        """Each run of quarters that have the same margin."""
        quarters = periods_of(self.day, 15)
        return [
            (quarters[first : first + count], Margin(Decimal(ram), {z: Decimal(f) for z, f in ptdf.items()}))
            for first, count, ram, ptdf in self.runs
        ]

    def quarters(self) -> dict[int, Margin]:
        """By the index of the quarter. It limits nothing in one that is left out."""
        return {quarter.index: margin for span, margin in self.spans() for quarter in span}

    def set_quarters(self, margins: Mapping[int, Margin]) -> None:
        self.runs = []
        for margin, run in groupby(range(max(margins) + 1), key=margins.get):
            if margin is not None:
                indices, ptdf = list(run), {zone: str(factor) for zone, factor in margin.ptdf.items()}
                self.runs.append([indices[0], len(indices), str(margin.ram_mw), ptdf])
