"""A month is named by its first day."""

from calendar import monthrange
from datetime import date, datetime


def days_of(month: date) -> tuple[date, date]:
    """Its first and its last day."""
    return month, month.replace(day=monthrange(month.year, month.month)[1])


class MonthConverter:
    regex = "2[0-9]{3}-[0-9]{2}"

    def to_python(self, value: str) -> date:
        return datetime.strptime(value, "%Y-%m").date()  # noqa: DTZ007

    def to_url(self, value: date) -> str:
        return f"{value:%Y-%m}"
