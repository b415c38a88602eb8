from argparse import ArgumentParser
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from django.core.management.base import BaseCommand, CommandError

from marketportal.filters import money
from marketportal.replay.published import read_bids, read_overview
from marketportal.replay.replaying import replay
from marketportal.replay.scratch import scratch_database
from settlement.workbook import workbook_of
from tabular import InputError, read_file


class Command(BaseCommand):
    help = (
        "Runs a published FCR Cooperation day through the portal in a scratch database, "
        "compares its prices with the published ones, and writes the TSO-TSO invoices."
    )
    requires_system_checks = []

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("bids", type=Path, help="the day's list of accepted bids")
        parser.add_argument("overview", type=Path, help="the day's demand and prices")
        parser.add_argument(
            "--out-dir", type=Path, required=True, metavar="DIR", help="where the invoices go"
        )

    def handle(self, *args: Any, bids: Path, overview: Path, out_dir: Path, **options: Any) -> None:
        with _blaming(overview):
            published = read_overview(read_file(overview))
        with scratch_database():
            with _blaming(bids):
                entries = read_bids(read_file(bids), published.day)
                outcome = replay(published, entries)
            self.stdout.write(
                f"{published.day}: {len(entries)} bids. The accepted cost {money(outcome.cost)} EUR."
            )
            with _blaming(out_dir):
                out_dir.mkdir(parents=True, exist_ok=True)
                for invoice in outcome.invoices:
                    (out_dir / invoice.file_name).write_bytes(workbook_of(invoice))
                    self.stdout.write(
                        f"{invoice.customer} pays {money(invoice.net)} EUR to {invoice.supplier}."
                    )
        count = len(published.prices)
        self.stdout.write(f"{count - len(outcome.differences)} of {count} published prices are reproduced.")
        if outcome.differences:
            raise CommandError("\n".join(["These prices differ:", *outcome.differences]))


@contextmanager
def _blaming(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise CommandError(f"{path}:\n{error}") from error
    except OSError as error:
        raise CommandError(f"{path}: {error.strerror}") from error
