"""A BSP's own result in one auction: as a letter, as charts and as a workbook."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple

from django.conf import settings

from marketportal.accounts.models import Company
from marketportal.auctions.allocations import allocations_of
from marketportal.charts import Chart, Trace
from marketportal.filters import from_to, money, mw
from marketportal.markets.clock import market_time
from marketportal.markets.models import Auction
from marketportal.obligations.models import Obligation
from tabular.writing import MONEY, Heading, Plot, Value, Worksheet, write_workbook


class _Day(NamedTuple):
    """One product in one area, period by period."""

    area: str
    product: str
    prices: list[Decimal | None]
    awarded_mw: list[Decimal]
    pay: list[Decimal]


def result_letter(auction: Auction, awards: Sequence[Obligation], bid_count: int) -> str:
    if not awards:
        return "None of your bids was accepted. The auction's page gives the reason for each."
    places = defaultdict(list)
    for award in awards:
        places[award.product_id, award.area_id].append(award)
    accepted = len({award.bid_name for award in awards})
    lines = [f"Your awards are paid {money(_pay(awards))} EUR. Bids accepted: {accepted} of {bid_count}."]
    for product in auction.products.values():
        for area in auction.areas.values():
            if own := places.get((product.pk, area.pk)):
                volumes: dict[int, Decimal] = defaultdict(Decimal)
                for award in own:
                    volumes[award.period] += award.mw
                lines.append(
                    f"{product} in {area}: {from_to(volumes.values(), mw)} MW in {len(volumes)} of "
                    f"{len(auction.periods)} periods, at {from_to([a.price for a in own], money)} "
                    f"{auction.market.price_unit}, for {money(_pay(own))} EUR."
                )
    return "\n".join([*lines, f"As Excel: {settings.PORTAL_URL}{auction.url('result_sheet')}"])


def result_charts(auction: Auction, bsp: Company) -> list[Chart]:
    return [
        Chart(
            f"{day.product} in {day.area}",
            [
                str(period) if len(auction.periods) <= 6 else str(period.start_clock)
                for period in auction.periods
            ],
            [
                Trace("Awarded to you", day.awarded_mw, "MW", "bar"),
                Trace("Marginal price", day.prices, auction.market.price_unit),
            ],
        )
        for day in _days(auction, bsp)
    ]


def result_workbook(auction: Auction, bsp: Company) -> bytes:
    unit, days = auction.market.price_unit, _days(auction, bsp)
    pay = sum((amount for day in days for amount in day.pay), Decimal(0))
    place = ["Area", "Product", "Start", "End"]
    outcome: list[Heading | str] = [
        "Awarded MW",
        Heading(f"Price ({unit})", MONEY),
        Heading("Pay (EUR)", MONEY),
    ]
    by_period = Worksheet(
        "By period",
        [*place, *outcome],
        [
            (day.area, day.product, str(period.start_clock), str(period.end_clock), *figures)
            for day in days
            for period, *figures in zip(auction.periods, day.awarded_mw, day.prices, day.pay, strict=True)
        ],
        title=f"Result of {auction}",
        preamble=[("BSP", bsp.name), ("Final", auction.final_at and market_time(auction.final_at))],
        totals=[("Total", *[None] * 5, pay)],
        plots=[
            Plot(
                title=f"{day.product} in {day.area}",
                rows=range(at * len(auction.periods), (at + 1) * len(auction.periods)),
                labels_column=2,
                bars_column=4,
                line_column=5,
            )
            for at, day in enumerate(days)
        ],
    )
    by_bid = Worksheet(
        "By bid",
        [
            *("Bid id", *place, "Offered MW", Heading("Bid price", MONEY), "Currency", "Outcome", *outcome),
            *("Reason", Heading("Figures", width=120)),
        ],
        _bid_rows(auction, bsp),
        totals=[("Total", *[None] * 10, pay)],
    )
    return write_workbook([by_period, by_bid])


def _pay(awards: Iterable[Obligation]) -> Decimal:
    return sum((award.amount for award in awards), Decimal(0))


def _days(auction: Auction, bsp: Company) -> list[_Day]:
    """Wherever the BSP has bid."""
    count = len(auction.periods)
    bid_in = set(auction.bids.live().filter(bsp=bsp).values_list("area", "product").distinct())
    days = {
        (area.pk, product.pk): _Day(
            area.code, product.name, [None] * count, [Decimal(0)] * count, [Decimal(0)] * count
        )
        for area in auction.areas.values()
        for product in auction.products.values()
        if (area.pk, product.pk) in bid_in
    }
    results = auction.area_results.filter(area__in={area for area, _ in days})
    for area, product, period, price in results.values_list("area", "product", "period", "price"):
        if day := days.get((area, product)):
            day.prices[period] = price
    awards = auction.obligations.filter(bsp=bsp, kind=Obligation.Kind.AWARD)
    for area, product, period, volume, amount in awards.values_list(
        "area", "product", "period", "mw", "amount"
    ):
        days[area, product].awarded_mw[period] += volume
        days[area, product].pay[period] += amount
    return list(days.values())


def _bid_rows(auction: Auction, bsp: Company) -> Iterator[Sequence[Value]]:
    bids = auction.bids.live().filter(bsp=bsp).with_places().prefetch_related("unavailabilities", "reasons")
    for bid, awards in allocations_of(list(bids.order_by("area", "product", "period", "price", "pk")), bsp):
        by_period = {award.period: award for award in awards}
        marks = {at for m in bid.unavailabilities.all() for at in range(m.period, m.period + m.length)}
        for period in auction.periods[bid.period : bid.period + bid.length]:
            words = "unavailable" if period.index in marks else "not accepted"
            result: tuple[Value, ...] = (words, 0, None, None)
            if award := by_period.get(period.index):
                words = ("in part" if award.mw < bid.mw else "accepted") + ", paid as bid" * award.as_bid
                result = (words, award.mw, award.price, award.amount)
            place = bid.area.code, bid.product.name, str(period.start_clock), str(period.end_clock)
            reasons = [each for each in bid.reasons.all() if 0 <= period.index - each.period < each.length]
            why = "; ".join(each.headline for each in reasons), " ".join(each.details for each in reasons)
            yield (bid.name, *place, bid.mw, bid.price, bid.currency, *result, *(why if reasons else ()))
