"""A month is named by its first day."""

from calendar import monthrange
from datetime import date

from django.urls import reverse


def days_of(month: date) -> tuple[date, date]:
    """Its first and its last day."""
    return month, month.replace(day=monthrange(month.year, month.month)[1])


def month_url(month: date) -> str:
    return f"{reverse('invoices')}?month={month:%Y-%m}"


class MonthConverter:
    regex = "2[0-9]{3}-[0-9]{2}"

    def to_python(self, value: str) -> date:
        return date.fromisoformat(f"{value}-01")

    def to_url(self, value: date) -> str:
        return f"{value:%Y-%m}"
