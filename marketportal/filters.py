"""How figures are written, on pages and in messages. Every template has these filters."""

from decimal import Decimal

from django import template

register = template.Library()
_NONE = "–"


@register.filter
def money(amount: Decimal | None) -> str:
    return f"{amount:,.2f}" if isinstance(amount, Decimal | int) else _NONE


@register.filter
def mw(volume: Decimal | None) -> str:
    """Without trailing zeros, and without separators that could be read as a decimal comma."""
    return f"{Decimal(volume).normalize() + 0:f}" if isinstance(volume, Decimal | int) else _NONE
