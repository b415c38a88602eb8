"""How figures are written, on pages and in messages. Every template has these filters."""

from collections.abc import Callable, Collection
from datetime import datetime
from decimal import Decimal

from django import template
from django.utils.html import format_html

register = template.Library()
_NONE = "–"


@register.filter
def money(amount: Decimal | None) -> str:
    return f"{amount:,.2f}" if isinstance(amount, Decimal | int) else _NONE


@register.filter
def countdown(until: datetime) -> str:
    """The time that is left, which portal.js counts down on the server's clock."""
    return format_html('<time class="countdown" datetime="{}"></time>', until.isoformat())


@register.filter
def mw(volume: Decimal | None) -> str:
    """Without trailing zeros, and without separators that could be read as a decimal comma."""
    return f"{Decimal(volume).normalize() + 0:f}" if isinstance(volume, Decimal | int) else _NONE


def from_to(figures: Collection[Decimal], written: Callable[[Decimal], str]) -> str:
    low, high = min(figures), max(figures)
    return written(low) if low == high else f"{written(low)} to {written(high)}"
