"""Missing prices and NTC in words: as a warning before the gate, and as a remark on the result."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from datetime import date, datetime, time, timedelta

from marketportal.crosszonal import prices
from marketportal.crosszonal.capacity import DayNtc, ntc_of
from marketportal.crosszonal.forecast import NO_SPREAD_VALUE
from marketportal.crosszonal.models import Border, Forecast
from marketportal.markets.clock import CET, market_date
from marketportal.markets.models import Auction

_PRICES_DUE = time(14)  # the day-ahead market publishes tomorrow's prices at about 13:00


def missing_inputs(auction: Auction, *, now: datetime) -> list[str]:
    """Prices that the day-ahead market has yet to publish are not missing."""
    borders = Border.objects.of(auction)
    if not borders:
        return []
    published = market_date(now) + timedelta(now.astimezone(CET).time() >= _PRICES_DUE)
    needed = min(published, auction.delivery_date - timedelta(1))
    priced = prices.complete_days(auction.areas).filter(day=needed).values_list("area__code", flat=True)
    zones = sorted(set(auction.areas) - set(priced))
    warnings = [f"Day-ahead prices for {needed} are missing in {', '.join(zones)}."] if zones else []
    return [*warnings, *ntc_remarks(ntc_of(auction, borders))]


def ntc_remarks(ntc: Mapping[Border, DayNtc]) -> Iterator[str]:
    borrowed = {border: day.borrowed_from for border, day in ntc.items() if day.borrowed_from}
    for day, names in _grouped(borrowed, len(ntc)):
        yield f"NTC is missing on {names}. That of {day} stands in for it."
    if lacking := [border for border, day in ntc.items() if day.lacking]:
        yield (
            f"NTC is missing on {_names(lacking, len(ntc))}, with no earlier day to stand in. "
            "Periods without it have no capacity."
        )


def price_remarks(auction: Auction, forecasts: Mapping[Border, Forecast]) -> Iterator[str]:
    wanted = auction.delivery_date - timedelta(1)
    days = {border: row.reference_day for border, row in forecasts.items()}
    older = {border: day for border, day in days.items() if day and day != wanted}
    for day, names in _grouped(older, len(days)):
        yield f"Day-ahead prices for {wanted} are incomplete. Forecast values on {names} rest on {day}."
    if unpriced := [border for border, day in days.items() if day is None]:
        yield (
            f"No earlier day has day-ahead prices for {_names(unpriced, len(days))}. "
            f"The forecast value there is {NO_SPREAD_VALUE}."
        )


def _grouped(days: Mapping[Border, date], total: int) -> list[tuple[date, str]]:
    by_day = defaultdict(list)
    for border, day in days.items():
        by_day[day].append(border)
    return [(day, _names(borders, total)) for day, borders in sorted(by_day.items())]


def _names(borders: Iterable[Border], total: int) -> str:
    names = [str(border) for border in borders]
    return "every border" if len(names) == total else ", ".join(names)


def basis(forecasts: Collection[Forecast]) -> str:
    """Which prices the values rest on, and whether they can still change."""
    days = sorted({str(row.reference_day) for row in forecasts if row.reference_day})
    source = f"From the day-ahead prices of {', '.join(days)}." if days else "No day-ahead prices are stored."
    fixed = all(row.pk for row in forecasts)
    return (
        f"{source} {'The auction has used these values.' if fixed else 'Provisional until the gate closes.'}"
    )
