"""Model fields and bases that several apps share."""

from decimal import Decimal
from typing import Any, NoReturn

from django.core.exceptions import ValidationError
from django.db import models
from stdnum.eu import eic


def mw_field(
    verbose_name: str = "MW", **options: Any
) -> "models.DecimalField[Decimal | int | None, Decimal]":
    return models.DecimalField(verbose_name, max_digits=8, decimal_places=1, **options)


def money_field(
    verbose_name: str | None = None, **options: Any
) -> "models.DecimalField[Decimal | int | None, Decimal]":
    """Fifteen digits are what SQLite stores exactly."""
    return models.DecimalField(verbose_name, max_digits=15, decimal_places=2, **options)


def validate_eic(code: str) -> None:
    if not eic.is_valid(code) or code != eic.compact(code):
        raise ValidationError(
            "An EIC code is 16 capital letters, digits or hyphens, and the last one checks it."
        )


def eic_field() -> "models.CharField[str, str]":
    return models.CharField(
        "EIC code",
        max_length=16,
        blank=True,
        validators=[validate_eic],
        help_text="Its name in XML documents and on the ENTSO-E Transparency Platform.",
    )


def unique_eic(name: str) -> models.UniqueConstraint:
    return models.UniqueConstraint(
        fields=["eic"],
        condition=~models.Q(eic=""),
        name=name,
        violation_error_message="This EIC code is in use.",
    )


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
