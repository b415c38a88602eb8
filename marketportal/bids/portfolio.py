"""What a BSP's bids in one auction must satisfy together."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

from marketportal.accounts.models import Company
from marketportal.bids.entry import BidTerms
from marketportal.bids.load import Cell, Load, cells_of
from marketportal.filters import mw
from marketportal.markets.models import Auction
from marketportal.obligations.holdings import Room
from marketportal.participants.prequalification import Place

MAX_GROUP_SIZE = 50  # bids per exclusive group and period; prequalified MW alone would not limit them

_Found = tuple[str, str, str]  # the bid's name, the column and the cause


class _Claim(NamedTuple):
    place: Place
    periods: range
    mw: Decimal
    exclusive: str


class Portfolio:
    """A BSP's live bids by name, as they would stand after some changes."""

    def __init__(
        self, auction: Auction, bsp: Company, before: Mapping[str, BidTerms], changes: Mapping[str, BidTerms]
    ) -> None:
        self._auction, self._bsp, self._before, self._changes = auction, bsp, before, changes
        self._added = {name: bid for name, bid in changes.items() if bid.mw}
        self._after = [bid for bid in {**before, **changes}.values() if bid.mw]
        self.room = Room(auction, [bsp])

    def faults(self) -> Iterator[_Found]:
        """Each is laid at the changed bids that cause it."""
        yield from self._over_prequalified()
        yield from self._broken_pairs()
        yield from self._large_groups()

    def left_mw(self, place: Place, periods: range) -> Decimal:
        """What more could be bid here in all of these periods. It is negative above the limit."""
        cells = cells_of(_Claim(place, periods, Decimal(0), ""))
        return min(self.room.spare_mw(*cell) - self._load.mw.get(cell, 0) for cell in cells)

    @cached_property
    def _load(self) -> Load:
        return Load(map(self._claim, self._after))

    def _claim(self, bid: BidTerms) -> _Claim:
        return _Claim(
            Place(self._bsp.code, bid.product, bid.area, bid.sub_area), bid.periods, bid.mw, bid.exclusive
        )

    def _over_prequalified(self) -> Iterator[_Found]:
        """A BSP that an award or a suspension has put over its limit may still move down toward it."""
        over = {cell: total for cell, total in self._load.mw.items() if total > self.room.spare_mw(*cell)}
        if not over:
            return
        before = Load(map(self._claim, self._before.values()))
        causes = {
            cell: describe_excess(self._auction, self.room, self._load, cell)
            for cell, total in over.items()
            if total > before.mw[cell]
        }
        for name, bid in self._added.items():
            if cause := next((causes[cell] for cell in cells_of(self._claim(bid)) if cell in causes), None):
                yield name, "mw", cause

    def _broken_pairs(self) -> Iterator[_Found]:
        halves = defaultdict(list)
        for bid in self._after:
            for period in bid.periods if bid.link else ():
                halves[bid.link, period].append(bid)
        removed = [(name, self._before[name]) for name in self._changes if name in self._before]
        for name, bid in (*self._added.items(), *removed):
            for period in bid.periods if bid.link else ():
                pair = halves.get((bid.link, period))
                if pair and not (
                    len(pair) == 2 and pair[0].product != pair[1].product and pair[0].area == pair[1].area
                ):
                    yield (
                        name,
                        "link",
                        f"the link “{bid.link}” needs one up and one down bid in the same zone, "
                        f"{self._auction.periods[period]}; send or withdraw both together",
                    )
                    break

    def _large_groups(self) -> Iterator[_Found]:
        sizes = Counter((bid.exclusive, at) for bid in self._after if bid.exclusive for at in bid.periods)
        for name, bid in self._added.items():
            if bid.exclusive and any(sizes[bid.exclusive, at] > MAX_GROUP_SIZE for at in bid.periods):
                yield name, "exclusive", f"a group may have at most {MAX_GROUP_SIZE} bids per period"


def describe_excess(auction: Auction, room: Room, load: Load, cell: Cell) -> str:
    place, period = cell
    where = f"{auction.products[place.product]} in {place.area} {place.sub_area}".strip()
    if place not in room.prequalified:
        return f"no unit is prequalified for {where} on {auction.delivery_date}"
    held = room.held_mw(place, period)
    return (
        f"bids for {where}, {auction.periods[period]}, come to {mw(load.mw[cell])} MW, "
        f"but {mw(room.prequalified[place])} MW are prequalified"
        + (f" and {mw(held)} MW of them are held already" if held else "")
    )
