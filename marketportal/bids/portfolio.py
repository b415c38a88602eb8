"""What a BSP's bids in one auction must satisfy together."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from marketportal.bids.load import Cell, Load, cells_of
from marketportal.bids.offers import Offer
from marketportal.filters import mw
from marketportal.markets.models import Auction
from marketportal.obligations.holdings import Room

MAX_GROUP_SIZE = 50  # bids per exclusive group and period; prequalified MW alone would not limit them

_Found = tuple[str, str, str]  # the bid's name, the column and the cause


def faults_together(
    auction: Auction, room: Room, *, kept: Sequence[Offer], removed: Sequence[Offer], added: Sequence[Offer]
) -> Iterator[_Found]:
    """Faults of the bids as they would stand, laid at the added or removed bids that cause them."""
    yield from _over_prequalified(auction, room, kept, removed, added)
    yield from _broken_pairs(auction, [*kept, *added], [*added, *removed])
    yield from _large_groups([*kept, *added], added)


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


def _over_prequalified(
    auction: Auction, room: Room, kept: Sequence[Offer], removed: Sequence[Offer], added: Sequence[Offer]
) -> Iterator[_Found]:
    """A BSP that an award or a suspension has put over its limit may still move down toward it."""
    before, after = Load([*kept, *removed]), Load([*kept, *added])
    over = {cell for cell, total in after.mw.items() if total > max(room.spare_mw(*cell), before.mw[cell])}
    for offer in added if over else ():
        if cell := next((cell for cell in cells_of(offer) if cell in over), None):
            yield offer.bid.name, "mw", describe_excess(auction, room, after, cell)


def _broken_pairs(auction: Auction, standing: Sequence[Offer], touched: Sequence[Offer]) -> Iterator[_Found]:
    halves = defaultdict(list)
    for offer in standing:
        if offer.terms.link:
            halves[offer.terms.link].append(offer.terms)
    for offer in touched:
        pair = halves.get(offer.terms.link or "")
        if pair and not (
            len(pair) == 2 and pair[0].product != pair[1].product and pair[0].area == pair[1].area
        ):
            yield (
                offer.bid.name,
                "link",
                f"the link “{offer.bid.link}” needs one up and one down bid in the same zone, "
                f"{auction.periods[offer.terms.period]}; send or withdraw both together",
            )


def _large_groups(standing: Sequence[Offer], added: Sequence[Offer]) -> Iterator[_Found]:
    sizes: dict[tuple[str | None, int], int] = defaultdict(int)
    for offer in standing:
        sizes[offer.terms.exclusive, offer.terms.period] += 1
    for offer in added:
        if offer.terms.exclusive and sizes[offer.terms.exclusive, offer.terms.period] > MAX_GROUP_SIZE:
            yield offer.bid.name, "exclusive", f"a group may have at most {MAX_GROUP_SIZE} bids per period"
