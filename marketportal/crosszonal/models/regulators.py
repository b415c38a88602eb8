"""The regulatory authorities, and what they are told about raised limits."""

from django.db import models

from marketportal.accounts.models import Company
from marketportal.crosszonal.models.borders import Border, percent_field
from marketportal.fields import Record, mw_field
from marketportal.filters import mw
from marketportal.markets.models import Auction


class RegulatorNotice(Record):
    """A limit that an auction raised in one period or, without an auction, a new default limit."""

    created_at = models.DateTimeField("made")
    border = models.ForeignKey(Border, models.PROTECT, null=True, related_name="+")
    element = models.TextField(blank=True, help_text="A critical network element, in place of a border.")
    auction = models.ForeignKey(Auction, models.PROTECT, null=True, related_name="regulator_notices")
    day = models.DateField("delivery day", db_index=True)
    span = models.CharField("period", max_length=16, blank=True)
    percent = percent_field("final % of NTC or RAM")
    mw = mw_field("final MW", null=True, help_text="Both markets together.")
    reason = models.TextField()

    class Meta:
        ordering = ["-pk"]
        verbose_name = "notice for the regulators"
        verbose_name_plural = "notices for the regulators"

    def __str__(self) -> str:
        if self.auction_id is None:
            return f"{self.border} from {self.day}: default limit of {mw(self.percent)} %"
        return f"{self.place}, {self.day} {self.span}: limit raised to {mw(self.percent)} %, {mw(self.mw)} MW"

    @property
    def place(self) -> str:
        return str(self.border or f"Element {self.element}")


class Regulator(models.Model):
    """Gets every notice by mail from the moment it is added."""

    name = models.CharField(max_length=200)
    email = models.EmailField(unique=True)
    tso = models.ForeignKey(
        Company, models.PROTECT, verbose_name="of the TSO", related_name="+", limit_choices_to={"kind": "tso"}
    )
    unsent = models.ManyToManyField(RegulatorNotice, editable=False, related_name="unsent_to")

    class Meta:
        ordering = ["name"]

    def __str__(self) -> str:
        return self.name
