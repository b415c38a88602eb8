"""Print a file's bids as an upload reads them, or every fault."""

import json
from argparse import ArgumentParser
from decimal import Decimal
from pathlib import Path
from typing import Any

from django.core.management.base import BaseCommand, CommandError

from marketportal.bids.sheet import COLUMNS, read_bid_sheet
from tabular import InputError, read_file


class Command(BaseCommand):
    help = "Prints the bids of an Excel or CSV file as JSON, or every fault. Needs no database."
    requires_system_checks = []

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path, help="a bid sheet: .xlsx, .xls, .ods or CSV")

    def handle(self, *args: Any, file: Path, **options: Any) -> None:
        try:
            entries, faults = read_bid_sheet(read_file(file))
        except InputError as error:
            entries, faults = [], error.faults
        if faults:
            count = "1 fault" if len(faults) == 1 else f"{len(faults)} faults"
            raise CommandError(f"{file} has {count}:\n{InputError(faults)}")
        bids = ({column.name: getattr(entry, column.name) for column in COLUMNS} for entry in entries)
        lines = (json.dumps(bid, default=_plain) for bid in bids)
        self.stdout.write("[" + ",\n ".join(lines) + "]")


def _plain(value: object) -> object:
    if isinstance(value, Decimal):
        return int(value) if value == int(value) else float(value)
    return str(value)
