"""From a stated bid to a bid of one auction, under that market's rules and settings."""

from collections.abc import Iterator
from datetime import datetime
from decimal import Decimal
from functools import cached_property, lru_cache

from marketportal.bids.entry import BidEntry, BidTerms
from marketportal.bids.offers import eur_price
from marketportal.filters import money, mw
from marketportal.markets.clock import Clock, Period, market_date
from marketportal.markets.models import Auction, ExchangeRate, SubArea
from tabular import Fault, InputError

_Found = tuple[str, str]  # column and cause


def optional_columns(auction: Auction) -> dict[str, bool]:
    """For each optional column of the bid sheet, whether this auction has a use for it."""
    features, settings = auction.market.features, auction.settings
    return {
        "currency": settings.sek_allowed,
        "block": features.blocks,
        "min_hours": features.minimum_duration,
        "indivisible": features.divisible,
        "min_mw": features.minimum_volume,
        "link": features.links and settings.links_allowed,
        "exclusive": features.exclusive_groups,
        "sub_area": features.sub_areas,
    }


@lru_cache(maxsize=64)
def period_edges(periods: tuple[Period, ...]) -> tuple[dict[Clock, int], dict[Clock, int]]:
    """By clock time, the period that starts then, and the one after the period that ends then."""
    edges = {period.start_clock: period.index for period in periods} | {periods[-1].end_clock: len(periods)}
    skipped = Clock(120)  # in spring it is 03:00 by another name
    for period in periods:
        if period.start == skipped.nearest_instant(market_date(period.start)):
            edges.setdefault(skipped, period.index)
    return (
        {clock: index for clock, index in edges.items() if index < len(periods)},
        {clock: index for clock, index in edges.items() if index},
    )


class Terms:
    """Checks entries for one auction, as it stands when they are received."""

    def __init__(self, auction: Auction, received_at: datetime) -> None:
        self._auction, self._received_at = auction, received_at
        self._settings, self._features = auction.settings, auction.market.features
        unused = [column for column, used in optional_columns(auction).items() if not used]
        # The currency has a check of its own, and where every bid is indivisible a yes does no harm.
        self._unused = [column for column in unused if column not in ("currency", "indivisible")]
        self._starts, self._ends = period_edges(auction.periods)

    def of(self, entry: BidEntry) -> BidTerms:
        """Raises `InputError` with all of the entry's faults."""
        first, end = self._starts.get(entry.start), self._ends.get(entry.end)
        length = 0 if first is None or end is None else end - first
        found = [
            *self._place_faults(entry),
            *(
                self._edge_fault(entry, column)
                for column, at in (("start", first), ("end", end))
                if at is None
            ),
            *self._volume_faults(entry),
            *self._price_faults(entry),
            *self._kind_faults(entry, length),
        ]
        if found:
            raise InputError(Fault(cause, entry.row, column) for column, cause in found)
        block = entry.block and length > 1
        return BidTerms(
            area=entry.area,
            product=entry.product,
            sub_area=self._sub_areas[entry.area, entry.sub_area.lower()].code if entry.sub_area else "",
            period=first or 0,
            length=length,
            mw=entry.mw,
            price=entry.price,
            currency=entry.currency,
            block=block,
            min_length=int(self._periods_in(entry.min_hours)) if block and entry.min_hours else None,
            indivisible=entry.indivisible and self._features.divisible,
            min_mw=None if entry.indivisible else entry.min_mw or None,
            link=entry.link,
            exclusive=entry.exclusive,
        )

    @cached_property
    def _sub_areas(self) -> dict[tuple[str, str], SubArea]:
        return {(row.area.code, row.code.lower()): row for row in SubArea.objects.select_related("area")}

    @cached_property
    def _sek_per_eur(self) -> Decimal | None:
        return ExchangeRate.known_at(self._received_at)

    def _eur_price(self, entry: BidEntry) -> Decimal:
        return entry.price if entry.currency == "EUR" else eur_price(entry.price, "SEK", self._sek_per_eur)

    def _periods_in(self, hours: Decimal) -> Decimal:
        return hours * 60 / self._settings.period_minutes

    def _place_faults(self, entry: BidEntry) -> Iterator[_Found]:
        auction = self._auction
        for column, code, known in (
            ("area", entry.area, auction.areas),
            ("product", entry.product, auction.products),
        ):
            if code not in known:
                yield column, f"{auction.market} has no {column} “{code}”; it has {', '.join(known)}"
        if self._features.sub_areas and entry.sub_area:  # noqa: SIM102
            if (entry.area, entry.sub_area.lower()) not in self._sub_areas:
                yield "sub_area", f"{entry.area} has no sub-area “{entry.sub_area}”"

    def _edge_fault(self, entry: BidEntry, column: str) -> _Found:
        examples = ", ".join(map(str, self._auction.periods[:2]))
        return (
            column,
            f"{getattr(entry, column)} is not the {column} of a period; they run {examples} and so on",
        )

    def _volume_faults(self, entry: BidEntry) -> Iterator[_Found]:
        step, largest = self._features.step_mw, self._settings.max_indivisible_mw
        if entry.mw % step:
            yield "mw", f"{mw(entry.mw)} is not in steps of {mw(step)} MW"
        elif entry.mw < self._settings.min_bid_mw:
            yield "mw", f"the smallest bid is {mw(self._settings.min_bid_mw)} MW"
        if entry.min_mw and entry.min_mw % step:
            yield "min_mw", f"{mw(entry.min_mw)} is not in steps of {mw(step)} MW"
        if entry.indivisible and entry.min_mw and entry.min_mw != entry.mw:
            yield "min_mw", "an indivisible bid has no minimum volume"
        whole = entry.indivisible or not self._features.divisible or entry.min_mw == entry.mw
        if whole and largest is not None and entry.mw > largest:
            yield "mw", f"an indivisible bid may have at most {mw(largest)} MW"

    def _price_faults(self, entry: BidEntry) -> Iterator[_Found]:
        if entry.currency != "EUR" and not self._settings.sek_allowed:
            yield "currency", f"{self._auction.market} takes bids in EUR only"
        elif entry.currency != "EUR" and self._sek_per_eur is None:
            yield (
                "currency",
                "no ECB exchange rate is stored, so a bid in SEK cannot be converted; bid in EUR",
            )
        elif self._eur_price(entry) > self._settings.price_limit:
            yield (
                "price",
                f"the price limit is {money(self._settings.price_limit)} {self._auction.market.price_unit}",
            )

    def _kind_faults(self, entry: BidEntry, length: int) -> Iterator[_Found]:
        block = entry.block and length > 1
        for column in self._unused:
            if block if column == "block" else getattr(entry, column):
                yield column, f"{self._auction.market} has no use for this column; leave it empty"
        stated = ("block", block), ("link", entry.link), ("exclusive", entry.exclusive)
        kinds = [column for column, value in stated if value and column not in self._unused]
        if len(kinds) > 1:
            yield (
                kinds[1],
                "a bid may be a block, half of a linked pair or in an exclusive group, but not two",
            )
        if self._features.minimum_duration and length:
            yield from self._duration_faults(entry, length)

    def _duration_faults(self, entry: BidEntry, length: int) -> Iterator[_Found]:
        periods = (
            self._periods_in(entry.min_hours) if entry.min_hours else Decimal(length if entry.block else 1)
        )
        longest = self._auction.timetable.max_block_hours
        if periods % 1:
            yield "min_hours", f"this is not a whole number of {self._settings.period_minutes}-minute periods"
        elif periods > 1 and not entry.block:
            yield "min_hours", "only a block has a minimum duration; set block to yes"
        elif longest is not None and periods > max(Decimal(1), self._periods_in(Decimal(longest))):
            cause = f"a block's minimum duration may be at most {longest} h in this auction"
            yield "min_hours", cause if entry.min_hours else f"{cause}, and without one it is the whole block"
