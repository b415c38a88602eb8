"""Print a border's mark-up and forecast values for a day, from day-ahead price files."""

import json
from argparse import ArgumentParser
from datetime import date
from pathlib import Path
from typing import Any

from django.core.management.base import BaseCommand, CommandError

from marketportal.crosszonal.forecast import PriceHistory, chained_mark_up, forecast_values
from marketportal.crosszonal.price_files import DayAheadPrice, read_prices, zone_code
from tabular import InputError, read_file
from tabular.times import parse_date

_NORDIC_COUNTRIES = ("DK", "FI", "NO", "SE")


class Command(BaseCommand):
    help = "Prints a border's mark-up and forecast values as JSON, from day-ahead prices. Needs no database."
    requires_system_checks = []

    def add_arguments(self, parser: ArgumentParser) -> None:
        add = parser.add_argument
        add("files", nargs="+", type=Path, metavar="FILE", help="where two overlap, the later one holds")
        add("--date", required=True, help="the delivery day, such as 2027-01-14")
        add("--from", required=True, type=zone_code, dest="from_zone", help="the zone that the border leaves")
        add("--to", required=True, type=zone_code, dest="to_zone", help="the zone that it enters")
        add("--period-minutes", type=int, choices=(60, 15), default=60)
        add("--zone", help="the zone of a file that names none")
        add(
            "--market-zones",
            nargs="+",
            type=zone_code,
            metavar="ZONE",
            help="the zones that a reference day needs prices for (default: the Nordic zones in the files)",
        )

    def handle(self, *args: Any, files: list[Path], from_zone: str, to_zone: str, **options: Any) -> None:
        try:
            day = parse_date(options["date"], order=None)
        except ValueError as error:
            raise CommandError(f"--date: {error}") from None
        if from_zone == to_zone:
            raise CommandError("--from and --to must be two different zones.")
        prices = _read(files, options["zone"])
        present = {price.zone for price in prices}
        market = options["market_zones"] or [zone for zone in present if zone.startswith(_NORDIC_COUNTRIES)]
        history = _history(prices, {from_zone, to_zone, *market}, present, day)
        mark_up = chained_mark_up(history, from_zone=from_zone, to_zone=to_zone, delivery_date=day)
        values = forecast_values(
            history,
            from_zone=from_zone,
            to_zone=to_zone,
            delivery_date=day,
            mark_up=mark_up,
            period_minutes=options["period_minutes"],
        )
        if (reference := history.reference_day(day)) and (day - reference).days > 1:
            self.stderr.write(f"The latest earlier day with prices for every zone is {reference}.")
        self.stdout.write(json.dumps({"mark_up": mark_up, "values": [float(value) for value in values]}))


def _read(files: list[Path], zone: str | None) -> list[DayAheadPrice]:
    prices, complaints = [], []
    for path in files:
        try:
            prices += read_prices(read_file(path), zone=zone)
        except InputError as error:
            complaints += [f"{path}: {fault}" for fault in error.faults]
    if complaints:
        raise CommandError("\n".join(complaints))
    return prices


def _history(prices: list[DayAheadPrice], zones: set[str], present: set[str], day: date) -> PriceHistory:
    if missing := sorted(zones - present):
        raise CommandError(
            f"No prices for {', '.join(missing)}. The files have {', '.join(sorted(present))}."
        )
    history = PriceHistory(prices, zones=zones)
    if history.reference_day(day) is None:
        raise CommandError(
            f"No day before {day} has all of its prices for {', '.join(sorted(zones))}. "
            "Add earlier prices, or name fewer zones with --market-zones."
        )
    return history
