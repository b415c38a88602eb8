import sys
from typing import Any

from django.core.management.base import BaseCommand, CommandParser

from clearing import cli


class Command(BaseCommand):
    help = "Clears case files and writes their results. Needs no database."
    requires_system_checks = []

    def add_arguments(self, parser: CommandParser) -> None:
        cli.add_arguments(parser)

    def handle(self, *args: Any, **options: Any) -> None:
        chosen = {key: options[key] for key in ("out_dir", "gap", "time_limit", "progress")}
        if status := cli.clear_files(options["cases"], **chosen):
            sys.exit(status)
