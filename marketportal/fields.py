"""Model fields and bases that several apps share."""

from decimal import Decimal
from typing import Any, NoReturn

from django.db import models


def mw_field(verbose_name: str = "MW", **options: Any) -> "models.DecimalField[Any, Decimal]":
    return models.DecimalField(verbose_name, max_digits=8, decimal_places=1, **options)


def money_field(verbose_name: str | None = None, **options: Any) -> "models.DecimalField[Any, Decimal]":
    """Fifteen digits are what SQLite stores exactly."""
    return models.DecimalField(verbose_name, max_digits=15, decimal_places=2, **options)


class Record(models.Model):
    """A row that is written once, and then neither saved again nor deleted."""

    class Meta:
        abstract = True

    def save(self, *args: Any, **kwargs: Any) -> None:
        if not self._state.adding:
            raise TypeError(f"a stored {self._meta.verbose_name} is never edited")
        super().save(*args, **kwargs)

    def delete(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise TypeError(f"a stored {self._meta.verbose_name} is never deleted")
