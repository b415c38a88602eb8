"""Setting demand period by period, as the grid and the upload do."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from itertools import groupby

from django.core.exceptions import PermissionDenied

from marketportal.accounts.models import User
from marketportal.audit.recording import audited
from marketportal.markets.clock import Period
from marketportal.markets.models import Area, Auction, Demand, Product
from marketportal.markets.models.dated import per_period
from marketportal.markets.revising import Days, revising


@dataclass(frozen=True)
class Line:
    """The rows that hold for one product and area on exactly these days."""

    product: Product
    area: Area
    first_day: date
    last_day: date | None

    def rows(self) -> list[Demand]:
        return list(Demand.objects.filter(**vars(self)))


@dataclass(frozen=True)
class Profile:
    """New MW for some of a line's periods. None takes the line's own value away."""

    periods: Sequence[Period]
    day: date  # the one whose periods these are
    mw: dict[int, Decimal | None]


def set_demand(profiles: Mapping[Line, Profile], *, by: User, now: datetime) -> None:
    """All or nothing. Periods that a profile leaves out keep their value."""
    if not all(by.acts_for(line.area.tso_id) for line in profiles):
        raise PermissionDenied("Demand is set by the area's own TSO.")
    with revising(
        (Days(line.product.market, line.first_day, line.last_day) for line in profiles), by=by, now=now
    ):
        rows = [row for line, profile in profiles.items() for row in _rewrite(line, profile)]
        # `revising` holds the markets' locks, so nobody else changes these rows meanwhile.
        touched = Demand.objects.filter(
            product__in={line.product for line in profiles},
            area__in={line.area for line in profiles},
            first_day__in={line.first_day for line in profiles},
        )
        with audited(touched.select_related("product", "area")):
            Demand.objects.bulk_create(
                rows, update_conflicts=True, unique_fields=["id"], update_fields=["mw"]
            )


def overridden_periods(auction: Auction) -> dict[tuple[int, int], list[bool]]:
    """By the ids of area and product, the periods whose demand was set for this day alone."""
    day, rows = auction.delivery_date, defaultdict(list)
    for row in Demand.objects.filter(product__market=auction.market, first_day=day, last_day=day):
        rows[row.area_id, row.product_id].append(row)
    return {key: list(map(bool, per_period(own, day, auction.periods))) for key, own in rows.items()}


def _rewrite(line: Line, profile: Profile) -> list[Demand]:
    """Work toward one row for each run of equal periods, and return those that are still to be stored."""
    rows, periods = line.rows(), profile.periods
    stored = [row.mw if row else None for row in per_period(rows, profile.day, periods)]
    wanted = {}
    for volume, run in groupby(
        periods, key=lambda period: profile.mw.get(period.index, stored[period.index])
    ):
        members = list(run)
        if volume is not None:
            hours = str(members[0].start_clock), str(members[-1].end_clock)
            wanted[("", "") if len(members) == len(periods) else hours] = volume
    changed = []
    for row in rows:
        volume = wanted.pop((row.start, row.end), None)
        if volume is None:
            row.delete()
        elif volume != row.mw:
            row.mw = volume
            changed.append(row)
    return changed + [
        Demand(**vars(line), start=start, end=end, mw=volume) for (start, end), volume in wanted.items()
    ]
