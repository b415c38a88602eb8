"""Cross-zonal capacity used and released (allocation methodology, Article 12(2)(a) and (b))."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal

from django.db import transaction

from marketportal.audit.recording import audited
from marketportal.crosszonal.curtailment import cuts_in
from marketportal.crosszonal.models import Allocation
from marketportal.filters import mw
from marketportal.locking import lock
from marketportal.markets.models import Auction
from marketportal.reports.models import CapacityUse
from tabular import Fault, InputError

_STEP_MW = Decimal("0.1")


@dataclass(frozen=True)
class Use:
    allocation: Allocation
    held_mw: Decimal  # what was allocated, less what a curtailment took
    used_mw: Decimal | None  # None until a TSO has entered it

    @property
    def released_mw(self) -> Decimal | None:
        return None if self.used_mw is None else max(self.held_mw - self.used_mw, Decimal(0))


def use_of(auction: Auction) -> list[Use]:
    """One for each border and period in which a final auction allocated capacity, in that order."""
    entered = CapacityUse.objects.filter(allocation__auction=auction)
    used = dict(entered.values_list("allocation", "used_mw"))
    kept: dict[int, Decimal] = {}
    for cut in cuts_in(auction):
        kept[cut.allocation.pk] = min(cut.kept_mw, kept.get(cut.allocation.pk, cut.kept_mw))
    rows = auction.allocations.filter(mw__gt=0).prefetch_related("border").order_by("border", "period")
    return [Use(row, kept.get(row.pk, row.mw), used.get(row.pk)) for row in rows]


def check_mw(used_mw: Decimal) -> None:
    if used_mw < 0 or used_mw.adjusted() > 6 or used_mw % _STEP_MW:
        raise ValueError("Enter 0 or more MW, with at most one decimal.")


@transaction.atomic
def record_use(auction: Auction, used: Mapping[tuple[int, int], Decimal | None], *, now: datetime) -> None:
    """`used` is by a border's key and a period. None takes an entry back. All is stored, or nothing."""
    lock(auction)
    uses = {(use.allocation.border_id, use.allocation.period): use for use in use_of(auction)}
    borders = {row.border_id: row.border for row in auction.allocations.filter(period=0)}
    faults = [
        Fault(f"{borders[border]}, {auction.periods[period]}: {cause}.")
        for (border, period), used_mw in used.items()
        if used_mw is not None and (cause := _fault(auction, uses.get((border, period)), used_mw, now))
    ]
    if faults:
        raise InputError(faults)
    given = {uses[place].allocation: used_mw for place, used_mw in used.items() if place in uses}
    stored = CapacityUse.objects.filter(allocation__auction=auction)
    stored.filter(allocation__in=[row for row, used_mw in given.items() if used_mw is None]).delete()
    with audited(stored.select_related("allocation__auction__series").prefetch_related("allocation__border")):
        CapacityUse.objects.bulk_create(
            [
                CapacityUse(allocation=row, used_mw=used_mw, entered_at=now)
                for row, used_mw in given.items()
                if used_mw is not None
            ],
            update_conflicts=True,
            unique_fields=["allocation"],
            update_fields=["used_mw", "entered_at"],
        )


def _fault(auction: Auction, use: Use | None, used_mw: Decimal, now: datetime) -> str:
    if use is None:  # a pasted column has zeros where nothing was allocated
        return "no capacity was allocated" if used_mw else ""
    if auction.periods[use.allocation.period].end > now:
        return "the period has not ended"
    if used_mw > use.held_mw:
        held = "allocated" if use.held_mw == use.allocation.mw else "left after the curtailment"
        return f"{mw(used_mw)} MW is more than the {mw(use.held_mw)} MW {held}"
    return ""
