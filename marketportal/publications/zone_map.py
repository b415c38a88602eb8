"""The schematic map of one period: zones with their prices, exchanges, and congested borders."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

from marketportal.crosszonal.models import Border
from marketportal.markets.clock import Period
from marketportal.publications.layout import place_zones
from marketportal.publications.results import ProductResult

_HALF_WIDTH, _HALF_HEIGHT = 37, 25  # of a zone's box in map.html, with a gap around it
_SHADES = 5


@dataclass(frozen=True)
class Zone:
    code: str
    at: str
    price: Decimal | None
    shade: int | None  # from 0 for the period's lowest price


@dataclass(frozen=True)
class Arrow:
    exporter: str
    importer: str
    mw: Decimal
    congested: bool
    shaft: str
    head: str
    label_at: str


@dataclass(frozen=True)
class ZoneMap:
    view_box: str
    zones: list[Zone]
    idle: list[str]  # the borders without an exchange
    arrows: list[Arrow]


def zone_map(result: ProductResult, borders: Sequence[Border], period: Period) -> ZoneMap:
    auction, pairs = result.auction, sorted({(min(each.zones), max(each.zones)) for each in borders})
    places = place_zones({code: area.tso.code for code, area in auction.areas.items()}, pairs)
    congested = set(
        auction.allocations.filter(period=period.index, congested=True).values_list("border", flat=True)
    )
    exchanges = {
        (row.exporter.code, row.importer.code): row
        for row in auction.exchanges.filter(product=result.product, period=period.index).select_related(
            "exporter", "importer"
        )
    }
    arrows = []
    for (exporter, importer), row in sorted(exchanges.items()):
        shapes = _arrow(places[exporter], places[importer], aside=(importer, exporter) in exchanges)
        arrows.append(Arrow(exporter, importer, row.mw, row.border_id in congested, *shapes))
    prices = {code: row[period.index] for code, row in result.prices.items()}
    priced = [price for price in prices.values() if price is not None]
    xs, ys = [place.real for place in places.values()], [place.imag for place in places.values()]
    return ZoneMap(
        f"{min(xs) - 45:g} {min(ys) - 30:g} {max(xs) - min(xs) + 90:g} {max(ys) - min(ys) + 60:g}",
        [Zone(code, _points(places[code]), price, _shade(price, priced)) for code, price in prices.items()],
        [_points(places[a], places[b]) for a, b in pairs if not {(a, b), (b, a)} & exchanges.keys()],
        arrows,
    )


def _shade(price: Decimal | None, prices: Sequence[Decimal]) -> int | None:
    if price is None:
        return None
    spread = max(prices) - min(prices)
    return round((_SHADES - 1) * (price - min(prices)) / spread) if spread else 0


def _arrow(source: complex, target: complex, *, aside: bool) -> tuple[str, str, str]:
    """Its shaft, its head and its label's place, from the edge of one zone to that of the other."""
    ahead = (target - source) / abs(target - source)
    inset = ahead / max(abs(ahead.real) / _HALF_WIDTH, abs(ahead.imag) / _HALF_HEIGHT)
    shift = 14j * ahead if aside else 0
    start, tip = source + inset + shift, target - inset + shift
    neck = tip - 11 * ahead
    return (
        _points(start, neck),
        _points(tip, neck + 6j * ahead, neck - 6j * ahead),
        _points((start + neck) / 2),
    )


def _points(*places: complex) -> str:
    return " ".join(f"{place.real:.0f},{place.imag:.0f}" for place in places)
