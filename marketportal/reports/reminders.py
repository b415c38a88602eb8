"""Telling the operators of figures that are still missing as their week runs out (Article 12(2))."""

from collections import Counter, defaultdict
from datetime import date, datetime, timedelta

from django.db import transaction
from django.template.defaultfilters import pluralize
from django.urls import reverse

from marketportal.accounts.models import Company, Role
from marketportal.auctions.operators import tsos_of
from marketportal.crosszonal.models import Border
from marketportal.markets.clock import Clock, market_date, market_time
from marketportal.notifications.outbox import notify
from marketportal.reports.assessing import final_auctions
from marketportal.reports.models import Benefit, Reminder

WEEK = timedelta(days=7)
_DAYS_LEFT = (3, 1, 0)


def due_at(day: date) -> datetime:
    """A week after the day's first period began."""
    return Clock(0).instant(day + WEEK)


def missing_figures(day: date) -> dict[Company, list[str]]:
    """A sentence for each gap, by the TSOs that can close it."""
    missing, borders = (
        defaultdict(list),
        Border.objects.select_related("source__tso", "target__tso").in_bulk(),
    )
    for auction in final_auctions().filter(delivery_date=day):
        unentered = auction.allocations.filter(mw__gt=0, use=None).order_by("border")
        for key, count in Counter(unentered.values_list("border", flat=True)).items():
            border = borders[key]
            for tso in {border.source.tso, border.target.tso}:
                gap = f"the capacity used on {border} is missing in {count} period{pluralize(count)}"
                missing[tso].append(f"{auction.series}: {gap}.")
        if not Benefit.objects.filter(auction=auction).exists():
            for tso in tsos_of(auction):
                missing[tso].append(f"{auction.series}: the benefits have not been computed.")
    return missing


def remind_of_missing_figures(*, now: datetime) -> None:
    """With three days left, with one, and once the week is over."""
    today = market_date(now)
    for age in range(WEEK.days - max(_DAYS_LEFT), 2 * WEEK.days):
        day, days_left = today - timedelta(age), min(left for left in _DAYS_LEFT if left >= WEEK.days - age)
        if Reminder.objects.filter(day=day, days_left=days_left).exists():
            continue
        if missing := missing_figures(day):
            with transaction.atomic():
                if Reminder.objects.get_or_create(day=day, days_left=days_left)[1]:
                    _tell(day, missing, now)


def _tell(day: date, missing: dict[Company, list[str]], now: datetime) -> None:
    when = "are overdue" if due_at(day) <= now else f"are due by {market_time(due_at(day))}"
    for tso, gaps in missing.items():
        notify(
            [tso],
            [Role.OPERATOR],
            subject=f"Figures on cross-zonal capacity for {day} {when}",
            body="\n".join(gaps),
            link=f"{reverse('admin:reports_capacityuse_grid')}?day={day}",
            warning=True,
            now=now,
        )
