"""The `marketportal` command, which is also `manage.py`."""

import os
import sys


def main() -> None:
    if sys.argv[1:2] == ["clear"]:
        # Clearing needs nothing from Django, whose start would take longer than a small auction.
        from clearing import cli

        cli.run(sys.argv[2:])

    from django.core.management import execute_from_command_line

    if sys.argv[1:2] == ["demo"]:
        os.environ["MARKETPORTAL_DEMO"] = "true"  # for the worker and the scheduler too
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "marketportal.settings")
    execute_from_command_line(sys.argv)
