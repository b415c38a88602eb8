"""Setting NTC for single days, as the grid and the upload do."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from datetime import date
from decimal import Decimal
from itertools import groupby

from django.core.exceptions import PermissionDenied
from django.db import transaction
from django.db.models import F

from marketportal.accounts.models import User
from marketportal.audit.recording import audited
from marketportal.crosszonal.deadlines import finished_days
from marketportal.crosszonal.models import Border, Ntc
from marketportal.locking import lock
from marketportal.markets.clock import periods_of
from marketportal.markets.models.dated import per_period
from tabular import Fault, InputError

# For a border and a day, the new MW by the index of the quarter. None takes the day's own value away.
NtcChanges = Mapping[tuple[Border, date], Mapping[int, Decimal | None]]

MAX_MW = 100_000
_BATCH = 500


def check_mw(mw: Decimal) -> None:
    if not 0 <= mw <= MAX_MW:
        raise ValueError(f"NTC is from 0 to {MAX_MW} MW; each direction has its own")
    if mw % Decimal("0.1"):
        raise ValueError("NTC has at most one decimal")


@transaction.atomic
def set_ntc(changes: NtcChanges, *, by: User) -> None:
    """All or nothing. Quarters that are left out keep their value."""
    borders, days = (set(part) for part in zip(*changes, strict=True))
    if not all(border.is_managed_by(by) for border in borders):
        raise PermissionDenied("NTC is set by one of the border's two TSOs.")
    if finished := [day for day in finished_days(min(days), max(days)) if day in days]:
        raise InputError(Fault(f"The results for {day} are final, so its NTC stays.") for day in finished)
    lock(*borders)
    stored = defaultdict(list)
    of_days = Ntc.objects.filter(border__in=borders, last_day=F("first_day"), last_day__in=days)
    for row in of_days:
        stored[row.border_id, row.first_day].append(row)
    added, removed = [], []
    for (border, day), quarters in changes.items():
        rows = stored[border.pk, day]
        wanted = dict.fromkeys(_runs(day, rows, quarters), True)
        removed += [row.pk for row in rows if not wanted.pop((row.start, row.end, row.mw), False)]
        added += [
            Ntc(border=border, first_day=day, last_day=day, start=start, end=end, mw=mw)
            for start, end, mw in wanted
        ]
    for at in range(0, len(removed), _BATCH):
        Ntc.objects.filter(pk__in=removed[at : at + _BATCH]).delete()
    with audited(of_days.select_related("border__source", "border__target")):
        Ntc.objects.bulk_create(added, batch_size=_BATCH)


def _runs(
    day: date, rows: list[Ntc], changed: Mapping[int, Decimal | None]
) -> Iterator[tuple[str, str, Decimal]]:
    """Start, end and MW of each run of equal quarters, once the changes are laid over the rows."""
    quarters = periods_of(day, 15)
    before = [row.mw if row else None for row in per_period(rows, day, quarters)]
    for mw, run in groupby(quarters, key=lambda quarter: changed.get(quarter.index, before[quarter.index])):
        members = list(run)
        if mw is not None and len(members) == len(quarters):
            yield "", "", mw
        elif mw is not None:
            yield str(members[0].start_clock), str(members[-1].end_clock), mw
