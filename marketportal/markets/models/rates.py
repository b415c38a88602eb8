from datetime import datetime
from decimal import Decimal

from django.db import models

from marketportal.fields import Record


class ExchangeRate(Record):
    """An ECB reference rate. A correction is a newer row for the same day."""

    day = models.DateField(db_index=True)
    sek_per_eur = models.DecimalField("SEK per EUR", max_digits=10, decimal_places=6)
    stored_at = models.DateTimeField()

    class Meta:
        ordering = ["-day", "-pk"]

    def __str__(self) -> str:
        return f"{self.sek_per_eur.normalize():f} SEK per EUR on {self.day}"

    @classmethod
    def known_at(cls, instant: datetime) -> Decimal | None:
        """The latest rate that was stored by then."""
        return cls.objects.filter(stored_at__lte=instant).values_list("sek_per_eur", flat=True).first()
