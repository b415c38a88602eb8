"""Critical network elements on their way into a case, and out of a result."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from decimal import Decimal

from clearing import case
from clearing.result import Result
from marketportal.crosszonal.deadlines import auctions_within
from marketportal.crosszonal.models import Element, ElementLoad
from marketportal.crosszonal.models.borders import CEILING_PERCENT, DEFAULT_PERCENT
from marketportal.crosszonal.models.elements import Margin
from marketportal.crosszonal.regulators import report_raised_elements
from marketportal.markets.clock import periods_of
from marketportal.markets.models import Auction

_ZERO = Decimal(0)
_BATCH = 2000

# By quarter, the earlier market's MW on each border that it uses.
_Reserved = Mapping[int, Sequence[tuple[str, str, Decimal]]]


def freeze_elements(auction: Auction, earlier: Result | None) -> list[case.Element]:
    """`earlier` is the result of the auction's predecessor, whose load is taken from each element's room."""
    day = auction.delivery_date
    elements = list(Element.objects.filter(day=day))
    if not elements:
        return []
    # Both markets split an element alike, so that a name means the same in their two cases.
    hourly = any(each.settings.period_minutes > 15 for each in auctions_within(day, day))
    reserved = _reserved(auction, earlier)
    return [
        _frozen(auction, name, margins, reserved)
        for element in elements
        for name, margins in (_parts(element) if hourly else {element.name: element.quarters()}).items()
    ]


def _parts(element: Element) -> dict[str, dict[int, Margin]]:
    """An hour's reservation must fit in each quarter, so PTDFs that change within it are an element more."""
    parts: dict[str, dict[int, Margin]] = defaultdict(dict)
    names: dict[object, str] = {}
    hours = set()
    for quarter, margin in element.quarters().items():
        hour = quarter // 4
        name = f"{element.name} [:{quarter % 4 * 15}]" if hour in hours else element.name
        parts[names.setdefault((hour, frozenset(margin.ptdf.items())), name)][quarter] = margin
        hours.add(hour)
    return parts


def _reserved(auction: Auction, earlier: Result | None) -> _Reserved:
    reserved = defaultdict(list)
    quarters = len(periods_of(auction.delivery_date, 15))
    for row in (earlier.allocations or ()) if earlier else ():
        for quarter in range(quarters):
            if mw := row.mw[quarter * len(row.mw) // quarters]:
                reserved[quarter].append((row.source, row.target, mw))
    return reserved


def _frozen(auction: Auction, name: str, margins: Mapping[int, Margin], reserved: _Reserved) -> case.Element:
    """A period has the lowest RAM of its quarters, and the highest earlier load."""

    def earlier_mw(quarter: int) -> Decimal:
        load_mw = margins[quarter].load_mw
        return sum((mw * load_mw(source, target) for source, target, mw in reserved.get(quarter, ())), _ZERO)

    size = auction.settings.period_minutes // 15
    periods = [
        [quarter for quarter in range(size * period.index, size * (period.index + 1)) if quarter in margins]
        for period in auction.periods
    ]
    return case.Element(
        name,
        ram_mw=[min((margins[quarter].ram_mw for quarter in each), default=None) for each in periods],
        ptdf={
            zone: case.compact(
                [margins[each[0]].ptdf.get(zone, _ZERO) if each else _ZERO for each in periods]
            )
            for zone in auction.areas
        },
        reserved_mw=case.compact([max(map(earlier_mw, each), default=_ZERO) for each in periods]),
        limit_percent=Decimal(DEFAULT_PERCENT),
        max_percent=Decimal(CEILING_PERCENT),
    )


def record_loads(auction: Auction, frozen: case.Case, result: Result, *, now: datetime) -> None:
    loads = list(_loads(auction, frozen, result))
    ElementLoad.objects.bulk_create(loads, batch_size=_BATCH)
    report_raised_elements(auction, loads, now=now)


def _loads(auction: Auction, frozen: case.Case, result: Result) -> Iterator[ElementLoad]:
    inputs = {element.name: element for element in frozen.elements}
    for row in result.elements or ():
        given = inputs[row.name]
        for period, mw in enumerate(row.mw):
            if mw or row.shadow_price[period]:
                yield ElementLoad(
                    auction_id=auction.pk,
                    name=row.name,
                    period=period,
                    ram_mw=case.optional_at(given.ram_mw, period) or _ZERO,
                    earlier_mw=case.at(given.reserved_mw, period),
                    mw=mw,
                    raised_mw=row.raised_mw[period],
                    limit_percent=case.at(given.limit_percent, period),
                    percent=row.percent[period],
                    shadow_price=row.shadow_price[period],
                )
