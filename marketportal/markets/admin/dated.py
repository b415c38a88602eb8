"""How the admin shows the days and hours for which a value holds."""

from typing import Any

from django.contrib import admin

from marketportal.accounts.recent_rows import recent
from marketportal.markets.models import DatedValue

RECENT = recent(lambda day: DatedValue.holding_within(day, None), unless="first_day")
WHEN: Any = (
    "When",
    {
        "fields": [("first_day", "last_day"), ("start", "end")],
        "description": "Where rows overlap, the one for fewer days counts, and a standing value gives way "
        "to a later one. To change a value that is in use, add a new row.",
    },
)


class DatedColumns:
    @admin.display(description="last day", ordering="last_day")
    def until(self, row: DatedValue) -> str:
        return str(row.last_day or "standing")

    @admin.display(description="hours")
    def hours(self, row: DatedValue) -> str:
        return f"{row.start}–{row.end}" if row.start else "all day"
