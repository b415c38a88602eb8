"""Where one more MW from a zone could have gone, and what held it back."""

from collections import Counter, defaultdict
from decimal import Decimal
from typing import NamedTuple

from msgspec.structs import replace

from clearing.case import LOAD_STEP
from clearing.explaining.outcome import ZERO, Leg, Outcome
from clearing.explaining.reasons import Cause, Code, Figures
from clearing.nordic_frr.market import Capacity, Cell, Market, Route, Selection


class _Way(NamedTuple):
    """To a neighbour: by exporting more to it, or by importing less from it, which saves the value."""

    area: str
    value: Decimal
    room_mw: int


class Reach(NamedTuple):
    values: dict[str, Decimal]  # for each area that can be served, the value of the capacity on the way
    room_mw: Decimal | None  # the most that can leave the zone, where borders limit that
    # Each with the prices between which a bid is held back by it. The dearest area comes first.
    obstacles: list[tuple[Decimal, Decimal, Cause]]


class Borders:
    def __init__(self, outcome: Outcome) -> None:
        self._outcome = outcome
        self._ways: dict[Cell, list[_Way]] = defaultdict(list)
        self._full: dict[Cell, list[tuple[str, Cause]]] = defaultdict(list)
        self._reaches: dict[Cell, Reach] = {}
        self._pool = Reach(dict.fromkeys(sorted(area.code for area in outcome.case.areas), ZERO), None, [])
        exchanged = Counter(
            {
                Route(row.source, row.target, row.product, period): int(mw)
                for row in outcome.result.exchanges or ()
                for period, mw in enumerate(row.mw)
            }
        )
        market, selection = Market(replace(outcome.case, bids=[])), Selection({}, exchanged)
        rooms = _rooms(market, selection)
        for route, capacity in market.capacity_of.items():
            room_mw, cause = rooms[capacity]
            if room_mw > 0:
                self._ways[route.origin].append(_Way(route.importer, capacity.value, room_mw))
            else:
                self._full[route.origin].append((route.importer, cause))
            if exchanged[route]:
                self._ways[route.destination].append(_Way(route.exporter, -capacity.value, exchanged[route]))

    def reach(self, leg: Leg) -> Reach:
        if not self._outcome.features.borders:
            return self._pool
        cell = leg.bid.area, leg.bid.product, leg.period
        if cell not in self._reaches:
            values = self._values(*cell)
            room_mw = Decimal(sum(way.room_mw for way in self._ways[cell]))
            self._reaches[cell] = Reach(values, room_mw, self._obstacles(values, *cell[1:]))
        return self._reaches[cell]

    def obstacle(self, leg: Leg) -> list[Cause]:
        """What kept the bid from a zone with a higher price than it asks, if anything did."""
        for low, high, cause in self.reach(leg).obstacles:
            if low <= leg.bid.price < high:
                return [cause]
        return []

    def _values(self, home: str, product: str, period: int) -> dict[str, Decimal]:
        """The cheapest ways, by Bellman and Ford, since a saved value is a negative length."""
        values, changed = {home: ZERO}, [home]
        for _ in self._outcome.case.areas:
            origins, changed = changed, []
            for origin in dict.fromkeys(origins):
                for area, value, _room in self._ways[origin, product, period]:
                    if area != home and (area not in values or values[origin] + value < values[area]):
                        values[area] = values[origin] + value
                        changed.append(area)
        return values

    def _obstacles(
        self, values: dict[str, Decimal], product: str, period: int
    ) -> list[tuple[Decimal, Decimal, Cause]]:
        prices = {
            area: products[product][period] or ZERO
            for area, products in self._outcome.result.prices.items()
            if product in products
        }
        found: list[tuple[Decimal, Decimal, Cause]] = []
        for area, value in sorted(values.items()):
            if value > 0:
                figures: Figures = {"other_area": area, "other_price": prices[area], "value": value}
                found.append((prices[area] - value, prices[area], (Code.BORDER_VALUE, figures)))
            for beyond, (code, full) in self._full[area, product, period]:
                if beyond not in values:
                    figures = {"other_area": beyond, "other_price": prices[beyond]}
                    found.append((ZERO, prices[beyond], (code, {**figures, **full})))
        return sorted(found, key=lambda obstacle: -obstacle[1])


def _rooms(market: Market, selection: Selection) -> dict[Capacity, tuple[int, Cause]]:
    """The MW that each border can still reserve within the default limits, and the limit that ends them."""
    rooms: dict[Capacity, tuple[int, Cause]] = {}
    for capacity in market.capacities:
        reserved_mw = selection.reserved_mw(capacity)
        figures: Figures = {
            "border": f"{capacity.border.source} to {capacity.border.target}",
            "limit_mw": capacity.default_mw,
            "reserved_mw": reserved_mw,
        }
        rooms[capacity] = capacity.default_mw - reserved_mw, (Code.BORDER_FULL, figures)
    for margin in market.margins:
        load = selection.load(margin)
        for capacity, load_per_mw in margin.load_per_mw.items():
            room_mw, (_, figures) = rooms[capacity]
            if (fits_mw := max(0, margin.default - load) // load_per_mw) < room_mw:
                figures = {
                    "border": figures["border"],
                    "element": margin.element.name,
                    "limit_mw": margin.default * LOAD_STEP,
                    "load_mw": load * LOAD_STEP,
                }
                rooms[capacity] = fits_mw, (Code.ELEMENT_FULL, figures)
    return rooms
