"""Loads and breaks a scratch installation. It reads neither DATABASE_URL nor CELERY_BROKER_URL."""

import argparse
import os
import shutil
import signal
import sys
import tempfile
import time
from importlib import import_module
from pathlib import Path

import django
import psycopg
from kombu.exceptions import OperationalError

from drills.checks import Failed
from drills.installation import OWN_CONNECTIONS, Installation

# name: the module of its function, which can be imported only once Django knows the scratch database
_DRILLS = {
    **dict.fromkeys(["rush", "stampede", "backlog"], "rush"),
    **dict.fromkeys(
        ["kill-clearing", "kill-publication", "kill-web", "empty-broker", "cut-database"], "blows"
    ),
    **dict.fromkeys(["stop-scheduler", "two-of-each", "long-clearing"], "blows"),
    "restore": "restore",
    "limits": "limits",
    "year": "year",
}
_NOT_QUICK = ("stampede", "long-clearing")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m drills", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(_DRILLS)}; all by default")
    parser.add_argument("--quick", action="store_true", help="with 20 BSPs and shorter waits, as in CI")
    parser.add_argument(
        "--postgres", default="postgres://127.0.0.1/postgres", help="a login that may create a database"
    )
    parser.add_argument("--broker", default="redis://127.0.0.1", help="Redis, or amqp://... for RabbitMQ")
    parser.add_argument("--port", type=int, default=0, help="for the web server; a free one by default")
    args = parser.parse_args()
    if unknown := set(args.names) - _DRILLS.keys():
        parser.error(f"there is no drill {', '.join(sorted(unknown))}")
    names = args.names or [name for name in _DRILLS if not (args.quick and name in _NOT_QUICK)]
    for stop in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(stop, signal.default_int_handler)  # so that everything is removed
    folder = Path(tempfile.mkdtemp(prefix="marketportal-drills-"))
    installation = Installation(args.postgres, args.broker, folder, args.port, args.quick)
    try:
        with installation.created():
            _run(installation, names)
    except (Failed, psycopg.OperationalError, OperationalError) as error:
        sys.exit(f"FAILED. {error}\nThe processes' logs are in {folder}")
    shutil.rmtree(folder)


def _run(installation: Installation, names: list[str]) -> None:
    installation.set_up("--operator=operator@drill.invalid", "--tso=DK")
    installation.start()
    os.environ.clear()
    os.environ |= installation.environment | {"PGAPPNAME": OWN_CONNECTIONS, "MARKETPORTAL_LOG_LEVEL": "ERROR"}
    os.environ["DJANGO_SETTINGS_MODULE"] = "marketportal.settings"
    django.setup()
    from drills.bidders import BID_NAME
    from drills.market import Market

    market = Market(installation, bsps=20 if installation.quick else 100)
    for name in names:
        installation.wait_until_healthy()
        print(f"{name}:", end=" ", flush=True)
        began, drill = (
            time.monotonic(),
            getattr(import_module(f"drills.{_DRILLS[name]}"), name.replace("-", "_")),
        )
        figures = drill(market)
        print(f"passed in {time.monotonic() - began:.0f} s. {figures}", flush=True)
    installation.wait_until_healthy()
    logins = [secret for bidder in market.everybody for secret in (bidder.token, bidder.session)]
    installation.check_traces([BID_NAME, *logins])
    print("The logs are JSON without secrets or bids, and no process kept a file.")


main()
