"""Storing and removing critical network elements, under the same deadline and ownership as NTC."""

from collections import Counter
from collections.abc import Collection, Sequence
from datetime import date

from django.core.exceptions import PermissionDenied
from django.db import transaction

from marketportal.accounts.models import User
from marketportal.audit.recording import audited
from marketportal.crosszonal.deadlines import finished_days
from marketportal.crosszonal.models import Element
from marketportal.crosszonal.models.borders import RULES
from marketportal.locking import lock
from marketportal.markets.models import Market
from tabular import Fault, InputError, quoted

MAX_PER_DAY = 500

_BATCH = 100


@transaction.atomic
def set_elements(elements: Sequence[Element], *, by: User) -> None:
    """All or nothing. Each is laid over the stored one of its name and day, whose other times stay."""
    days = _begin_change(elements, by)
    of_days = Element.objects.filter(day__in=days).select_related("source", "target")
    stored = {(row.day, row.name.casefold()): row for row in of_days}
    added, changed, faults = [], [], []
    for element in elements:
        row = stored.get((element.day, element.name.casefold()))
        if row is None:
            added.append(element)
        elif row.is_managed_by(by):
            row.source, row.target = element.source, element.target
            row.set_quarters(row.quarters() | element.quarters())
            changed.append(row)
        else:
            faults.append(Fault(f"{quoted(row.name)} is the name of another TSO's element on {row.day}."))
    faults += [
        Fault(f"{day} would have {count:,} elements, and a day has at most {MAX_PER_DAY}.")
        for day, count in Counter(row.day for row in [*stored.values(), *added]).items()
        if count > MAX_PER_DAY
    ]
    if faults:
        raise InputError(faults)
    with audited(of_days):
        Element.objects.bulk_create(added, batch_size=_BATCH)
        Element.objects.bulk_update(changed, ["source", "target", "runs"], batch_size=_BATCH)


@transaction.atomic
def remove_elements(elements: Sequence[Element], *, by: User) -> None:
    """A day whose last element goes is limited by NTC alone again."""
    _begin_change(elements, by)
    for element in elements:
        element.delete()


def _begin_change(elements: Sequence[Element], operator: User) -> Collection[date]:
    if not all(element.is_managed_by(operator) for element in elements):
        raise PermissionDenied("An element is set by the TSO of a zone at one of its ends.")
    days = {element.day for element in elements}
    if finished := [day for day in finished_days(min(days), max(days)) if day in days]:
        raise InputError(Fault(f"The results for {day} are final, so its elements stay.") for day in finished)
    lock(*Market.objects.filter(rules=RULES))  # all TSOs share a day's names
    return days
