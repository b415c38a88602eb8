from django.core.serializers.json import DjangoJSONEncoder
from django.db import models

from marketportal.accounts.models import User
from marketportal.fields import Record


class Change(Record):
    """What an operator did to one row. The database itself refuses to update or delete these."""

    at = models.DateTimeField(db_index=True)
    operator = models.ForeignKey(User, models.PROTECT, related_name="+")
    who = models.CharField(max_length=500, help_text="The operator's address and company at that time.")
    kind = models.CharField(max_length=100, db_index=True)
    row_id = models.CharField(max_length=100)
    row = models.CharField(max_length=300)
    before = models.JSONField(encoder=DjangoJSONEncoder, help_text="Empty where the row was added.")
    after = models.JSONField(encoder=DjangoJSONEncoder, help_text="Empty where the row was deleted.")

    class Meta:
        ordering = ["-pk"]
        verbose_name_plural = "audit log"

    def __str__(self) -> str:
        return f"{self.kind} {self.action}: {self.row}"

    @property
    def action(self) -> str:
        return "added" if not self.before else "changed" if self.after else "deleted"
