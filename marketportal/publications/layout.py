"""Where the zones stand on the schematic map. North is up, and the unit is a pixel at full size."""

from collections.abc import Collection, Mapping
from itertools import product

# A place is x + yj, which makes distances and directions plain arithmetic.
_KNOWN = {
    "NO4": 180 + 0j,
    "SE1": 320 + 40j,
    "FI": 430 + 170j,
    "NO3": 140 + 125j,
    "SE2": 290 + 160j,
    "NO5": 20 + 225j,
    "NO1": 160 + 260j,
    "SE3": 310 + 290j,
    "NO2": 50 + 355j,
    "SE4": 360 + 410j,
    "DK1": 80 + 475j,
    "DK2": 230 + 485j,
}
_GRID = 30
_SPACING = 130  # between two zones, which leaves room for an arrow and its figure
_CLEARANCE = 55  # between a zone's middle and a border that is not its own
_OBSTRUCTION, _CROSSING = 2000, 300  # what each costs, as a length of border

Line = tuple[complex, complex]


def place_zones(countries: Mapping[str, str], borders: Collection[tuple[str, str]]) -> dict[str, complex]:
    """`countries` has each zone's TSO. A zone without a known place takes the best free one."""
    places = {zone: _KNOWN[zone] for zone in countries if zone in _KNOWN}
    pairs = {frozenset(border) for border in borders}
    while waiting := sorted(set(countries) - set(places)):
        links = {zone: [other for other in places if {zone, other} in pairs] for zone in waiting}
        zone = max(waiting, key=lambda zone: len(links[zone]))
        compatriots = [other for other in places if countries[other] == countries[zone]]
        lines = [(places[a], places[b]) for a, b in borders if a in places and b in places]
        near = [places[other] for other in links[zone] or compatriots or places]
        places[zone] = _best_place(list(places.values()), lines, near, linked=bool(links[zone]))
    return places


def _best_place(taken: list[complex], lines: list[Line], near: list[complex], *, linked: bool) -> complex:
    if not taken:
        return 0j

    def cost(place: complex) -> float:
        own = [(place, neighbour) for neighbour in near if linked]
        hidden = sum(_distance(place, line) < _CLEARANCE for line in lines)
        hiding = sum(_distance(zone, line) < _CLEARANCE for line in own for zone in taken if zone not in line)
        crossings = sum(_cross(one, other) for one in own for other in lines)
        return (
            sum(abs(place - each) for each in near) + _OBSTRUCTION * (hidden + hiding) + _CROSSING * crossings
        )

    xs, ys = (
        range(int(min(axis)) - 2 * _SPACING, int(max(axis)) + 2 * _SPACING, _GRID)
        for axis in ([each.real for each in taken], [each.imag for each in taken])
    )
    grid = (complex(x, y) for y, x in product(reversed(ys), reversed(xs)))
    return min((place for place in grid if all(abs(place - each) >= _SPACING for each in taken)), key=cost)


def _distance(place: complex, line: Line) -> float:
    start, end = line
    along = min(max(((place - start) / (end - start)).real, 0), 1)
    return abs(place - start - along * (end - start))


def _cross(one: Line, other: Line) -> bool:
    def straddles(line: Line, ends: Line) -> bool:
        first, second = (((end - line[0]) * (line[1] - line[0]).conjugate()).imag for end in ends)
        return first * second < 0

    return straddles(one, other) and straddles(other, one)
