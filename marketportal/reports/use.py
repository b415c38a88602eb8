"""Cross-zonal capacity used and released (allocation methodology, Article 12(2)(a) and (b))."""

from dataclasses import dataclass
from decimal import Decimal

from marketportal.crosszonal.curtailment import cuts_in
from marketportal.crosszonal.models import Allocation
from marketportal.markets.models import Auction
from marketportal.reports.models import CapacityUse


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
