from datetime import datetime
from typing import Any

from django import template
from django.utils import timezone

from marketportal.auctions.board import board

register = template.Library()


@register.inclusion_tag("auctions/admin/board.html")
def operators_board() -> dict[str, Any]:
    now = timezone.now()
    return {"days": board(now=now), "now": now}


@register.filter
def distance(instant: datetime, now: datetime) -> str:
    """How far an instant lies from now, either way: 2 h 05 min, or 42 s."""
    minutes, seconds = divmod(int(abs((instant - now).total_seconds())), 60)
    hours, minutes = divmod(minutes, 60)
    return (
        f"{hours} h {minutes:02} min"
        if hours
        else f"{minutes} min {seconds:02} s"
        if minutes
        else f"{seconds} s"
    )
