"""Print a file's bids as an upload reads them, or every fault."""

import json
from argparse import ArgumentParser
from decimal import Decimal
from pathlib import Path
from typing import Any

from django.core.management.base import BaseCommand, CommandError

from marketportal.bids.entry import BidEntry
from marketportal.bids.sheet import COLUMNS, read_bid_sheet
from marketportal.bids.xml.document import read_bid_document
from tabular import Fault, InputError, read_file
from tabular.documents import is_xml


class Command(BaseCommand):
    help = "Prints the bids of an Excel, CSV or XML file as JSON, or every fault. Needs no database."
    requires_system_checks = []

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path, help="a bid sheet (.xlsx, .xls, .ods or CSV) or XML")

    def handle(self, *args: Any, file: Path, **options: Any) -> None:
        try:
            entries, faults = _read(read_file(file))
        except InputError as error:
            entries, faults = [], error.faults
        if faults:
            count = "1 fault" if len(faults) == 1 else f"{len(faults)} faults"
            raise CommandError(f"{file} has {count}:\n{InputError(faults)}")
        bids = ({column.name: getattr(entry, column.name) for column in COLUMNS} for entry in entries)
        lines = (json.dumps(bid, default=_plain) for bid in bids)
        self.stdout.write("[" + ",\n ".join(lines) + "]")


def _read(data: bytes) -> tuple[list[BidEntry], list[Fault]]:
    if not is_xml(data):
        return read_bid_sheet(data)
    document = read_bid_document(data)
    return document.entries, document.placed(document.faults)


def _plain(value: object) -> object:
    if isinstance(value, Decimal):
        return int(value) if value == int(value) else float(value)
    return str(value)
