"""What a BSP's home page shows: the next gates, what it has bid for each, and its latest results."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date, datetime
from decimal import Decimal
from typing import NamedTuple

from django.db.models import Count, Exists, Max, OuterRef, QuerySet, Sum

from clearing.money import cents
from marketportal.accounts.models import Company
from marketportal.bids.copying import earlier_days
from marketportal.filters import from_to, mw
from marketportal.markets.models import Auction, Series
from marketportal.obligations.models import Obligation
from marketportal.participants.models import Prequalification

HABIT_AUCTIONS = 7  # a BSP usually bids where it did in at least two, and at least half, of so many


class Gate(NamedTuple):
    """A series' next gate."""

    auction: Auction
    bids: int
    offered: list[str]  # a line for each product
    missing: bool  # the BSP usually bids here, and has not yet
    earlier: Auction | None  # whose bids could be copied


class Gates(NamedTuple):
    next_gates: list[Gate]
    days: list[date]
    open_by_day: dict[Series, list[tuple[Auction, int] | None]]
    clearing: list[tuple[Auction, int]]


class OwnResult(NamedTuple):
    auction: Auction
    bids: int
    accepted: int
    pay: Decimal


def auctions_of(bsp: Company, now: datetime) -> QuerySet[Auction]:
    """In the markets in which the BSP is or was prequalified; in all of them for a newcomer."""
    listed = Auction.objects.filter(gate_opens_at__lte=now)
    applied = bsp.prequalifications.exclude(status=Prequalification.Status.REJECTED)
    markets = set(applied.values_list("product__market", flat=True))
    return listed.filter(series__market__in=markets) if markets else listed


def gates_of(listed: QuerySet[Auction], bsp: Company, now: datetime) -> Gates:
    waiting = list(listed.exclude(state=Auction.State.FINAL).order_by("gate_closes_at", "series"))
    counts = _bid_counts(waiting, bsp)
    by_series: dict[Series, dict[date, tuple[Auction, int]]] = defaultdict(dict)
    for auction in waiting:
        if auction.takes_bids(now):
            by_series[auction.series][auction.delivery_date] = auction, counts[auction.pk]
    days = sorted({day for row in by_series.values() for day in row})
    return Gates(
        next_gates=[_gate(*next(iter(row.values())), bsp) for row in by_series.values()],
        days=days,
        open_by_day={
            series: [by_series[series].get(day) for day in days]
            for series in sorted(by_series, key=lambda series: series.pk)
        },
        clearing=[(a, counts[a.pk]) for a in waiting if counts[a.pk] and not a.takes_bids(now)],
    )


def results_of(finals: Sequence[Auction], bsp: Company) -> list[OwnResult]:
    counts = _bid_counts(finals, bsp)
    awards = bsp.obligations.filter(auction__in=finals, kind=Obligation.Kind.AWARD).values_list("auction")
    won = {
        pk: (n, cents(pay)) for pk, n, pay in awards.annotate(Count("bid_name", distinct=True), Sum("amount"))
    }
    return [OwnResult(each, counts[each.pk], *won.get(each.pk, (0, Decimal(0)))) for each in finals]


def _bid_counts(auctions: Sequence[Auction], bsp: Company) -> dict[int, int]:
    bids = bsp.bids.live().filter(auction__in=auctions)
    return defaultdict(int, bids.values_list("auction").annotate(Count("pk")))


def _gate(auction: Auction, bids: int, bsp: Company) -> Gate:
    if bids:
        return Gate(auction, bids, _offered(auction, bsp), missing=False, earlier=None)
    past = auction.series.auctions.filter(delivery_date__lt=auction.delivery_date).order_by("-delivery_date")
    took_part = Exists(bsp.bids.live().filter(auction=OuterRef("pk")))
    habit = list(past.annotate(took_part=took_part).values_list("took_part", flat=True)[:HABIT_AUCTIONS])
    return Gate(auction, 0, [], sum(habit) >= max(2, len(habit) / 2), earlier_days(auction, bsp).first())


def _offered(auction: Auction, bsp: Company) -> list[str]:
    """An exclusive group counts with its largest bid, as it does against the prequalified MW."""
    groups: dict[tuple[str, int, str], Decimal] = defaultdict(Decimal)
    bids = auction.bids.live().filter(bsp=bsp).order_by("product")
    for product, first, length, group, total, largest in bids.values_list(
        "product__name", "period", "length", "exclusive"
    ).annotate(Sum("mw"), Max("mw")):
        for period in range(first, first + length):
            key = product, period, group
            groups[key] = max(groups[key], largest) if group else groups[key] + round(total, 1)
    volumes: dict[str, dict[int, Decimal]] = defaultdict(lambda: defaultdict(Decimal))
    for (product, period, _), volume in groups.items():
        volumes[product][period] += volume
    periods = len(auction.periods)
    return [
        f"{product}: {from_to(row.values(), mw)} MW"
        + (" all day" if len(row) == periods else f" in {len(row)} of {periods} periods")
        for product, row in volumes.items()
    ]
