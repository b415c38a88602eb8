"""An earlier day's bids, moved to another day by the clock."""

from bisect import bisect_right
from collections.abc import Container
from itertools import chain, count

from django.db.models import Exists, OuterRef, QuerySet

from marketportal.accounts.models import Company
from marketportal.bids.entry import NAME_LENGTH, BidTerms
from marketportal.bids.stored import live_terms
from marketportal.consecutive import in_a_row
from marketportal.markets.clock import Clock
from marketportal.markets.models import Auction
from tabular import InputError


def earlier_days(auction: Auction, bsp: Company) -> QuerySet[Auction]:
    """The series' earlier auctions in which the BSP has bids, the latest first."""
    earlier = Auction.objects.filter(series=auction.series, delivery_date__lt=auction.delivery_date)
    return earlier.filter(Exists(bsp.bids.live().filter(auction=OuterRef("pk")))).order_by("-delivery_date")


def copied_bids(source: Auction, target: Auction, bsp: Company) -> dict[str, BidTerms]:
    """Each period gets the bids that the source had at its clock time.

    An hour that the source lacks borrows the hour before, and one that it has twice gives its first. A bid
    that falls into two runs of periods, as a quarter of the repeated hour does, becomes two.
    """
    if source.settings.period_minutes < target.settings.period_minutes:
        raise InputError(f"{source.delivery_date} has shorter periods, so its bids cannot be copied")
    origins = [_origin(source, period.start_clock.minutes) for period in target.periods]
    bids, copies = live_terms(source, bsp), dict[str, BidTerms]()
    for name, bid in bids.items():
        covered = [index for index, origin in enumerate(origins) if origin in bid.periods]
        for run in in_a_row(covered, int):
            copy_name = name
            if name in copies:
                copy_name = free_name(
                    f"{name[: NAME_LENGTH - 12]} {target.periods[run[0]].start_clock}", bids, copies
                )
            scale = source.settings.period_minutes // target.settings.period_minutes
            copies[copy_name] = bid._replace(
                period=run[0],
                length=len(run),
                min_length=bid.min_length and min(bid.min_length * scale, len(run)),
            )
    return copies


def copying_note(source: Auction, target: Auction) -> str:
    """What a clock change does to the copy, for the person who checks it."""
    if target.settings.period_minutes > 60:
        return ""
    notes = {
        (source, 23): f"{source.delivery_date} had no 02:00–03:00, so that hour has the bids of 01:00–02:00.",
        (source, 25): f"{source.delivery_date} had 02:00–03:00 twice, and only the first is copied.",
        (target, 23): "This day has no 02:00–03:00, so the bids of that hour are left out.",
        (target, 25): "This day has 02:00–03:00 twice, and both have the bids of that hour.",
    }
    days = ((day, len(day.periods) * day.settings.period_minutes // 60) for day in (source, target))
    return " ".join(notes[day] for day in days if day in notes)


def free_name(wanted: str, *taken: Container[str]) -> str:
    names = chain([wanted], (f"{wanted} ({number})" for number in count(2)))
    return next(name for name in names if not any(name in each for each in taken))


def _origin(source: Auction, minutes: int) -> int:
    instant = Clock(minutes).nearest_instant(source.delivery_date)
    if Clock.of(instant).minutes != minutes:
        instant = Clock(minutes - 60).nearest_instant(source.delivery_date)
    return bisect_right(source.periods, instant, key=lambda period: period.start) - 1
