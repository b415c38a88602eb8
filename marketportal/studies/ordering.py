"""What an operator does with a study: see it, start it, cancel it."""

from collections.abc import Sequence
from datetime import date, datetime

import msgspec
from django.db import transaction
from django.db.models import QuerySet

from marketportal.accounts.models import User
from marketportal.audit.recording import audited
from marketportal.locking import lock
from marketportal.markets.membership import own_markets
from marketportal.markets.models import Market
from marketportal.studies.methods import METHODS
from marketportal.studies.models import Study
from marketportal.studies.what_if.changes import Change
from tabular import InputError

MOST_DAYS = 31
MOST_PENDING = 5  # for each TSO


def visible_to(operator: User) -> QuerySet[Study]:
    """A study tells of bids, so its reader must take part in each of its markets."""
    return Study.objects.exclude(markets__in=Market.objects.exclude(pk__in=own_markets(operator)))


def market_groups(operator: User) -> list[list[Market]]:
    """The operator's markets. One whose auction builds on another market's is studied with that market."""
    groups: dict[int, list[Market]] = {}
    for market in own_markets(operator).distinct():
        leaders = market.series.values_list("follows__market", flat=True)
        groups.setdefault(next((pk for pk in leaders if pk in groups), market.pk), []).append(market)
    return list(groups.values())


@transaction.atomic
def start_study(
    kind: str,
    *,
    markets: Sequence[Market],
    first_day: date,
    last_day: date,
    name: str = "",
    changes: Sequence[Change] = (),
    operator: User,
    now: datetime,
) -> Study:
    """The sweep queues its task, so that a broker that is down holds up no request."""
    days = (last_day - first_day).days + 1
    if days < 1:
        raise InputError("The last day is before the first.")
    if days > MOST_DAYS:
        raise InputError(f"A study spans at most {MOST_DAYS} days, and this one has {days}.")
    if not METHODS[kind].auctions(markets, first_day, last_day).exists():
        raise InputError(f"None of these days has a final result of {' and '.join(map(str, markets))}.")
    lock(operator.company)
    pending = Study.objects.filter(requested_by__company=operator.company, state__in=Study.PENDING)
    if pending.count() >= MOST_PENDING:
        raise InputError(
            f"Your TSO has {MOST_PENDING} studies under way. Wait for one to end, or cancel one."
        )
    study = Study.objects.create(
        kind=kind,
        name=name,
        first_day=first_day,
        last_day=last_day,
        changes=msgspec.to_builtins(changes),
        requested_by=operator,
        requested_at=now,
    )
    study.markets.set(markets)
    return study


def may_cancel(study: Study, operator: User) -> bool:
    return operator.is_superuser or operator.company_id == study.requested_by.company_id


@transaction.atomic
def cancel_study(study: Study, *, operator: User, now: datetime) -> None:
    if not may_cancel(study, operator):
        raise InputError(f"Only {study.requested_by.company} can cancel its study.")
    row = Study.objects.filter(pk=study.pk)
    with audited(row):
        if not row.filter(state__in=Study.PENDING).update(state=Study.State.CANCELLED, ended_at=now):
            raise InputError("The study has ended already.")
