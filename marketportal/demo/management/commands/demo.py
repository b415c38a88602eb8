import os
import socket
import subprocess
import time
from contextlib import suppress
from typing import Any

from django.conf import settings
from django.core.management import call_command
from django.core.management.base import BaseCommand, CommandError, CommandParser
from django.utils import timezone

from marketportal.accounts.models import Company, User
from marketportal.auctions.health import silence
from marketportal.demo.companies import LOGINS, PASSWORD
from marketportal.demo.processes import running
from marketportal.demo.seed import seed


class Command(BaseCommand):
    help = "Serves the portal with made-up data, Celery workers and the scheduler, until Ctrl-C."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--port", type=int, default=8000)

    def handle(self, *args: Any, port: int, **options: Any) -> None:
        try:
            listener = socket.create_server(("127.0.0.1", port))
        except (OSError, OverflowError) as error:
            raise CommandError(f"Port {port} cannot be used ({error}). Choose another.") from error
        address = f"http://127.0.0.1:{listener.getsockname()[1]}"
        settings.PORTAL_URL = os.environ["MARKETPORTAL_URL"] = address
        with listener, suppress(KeyboardInterrupt):
            self._set_up()
            started = timezone.now()
            with running(listener) as children:
                while silence(since=started):
                    _watch(children)
                self._announce(address)
                while True:
                    _watch(children)

    def _set_up(self) -> None:
        self._say(f"Setting up the demo in {settings.HOME} ...")
        call_command("migrate", verbosity=0)
        if Company.objects.exists() and not User.objects.filter(email__in=LOGINS).exists():
            raise CommandError("This database holds data that is not the demo's. Give the demo an empty one.")
        seed(now=timezone.now())

    def _announce(self, address: str) -> None:
        self._say(f"\nThe portal is up at {address}/ and Ctrl-C stops it.\nEach password is {PASSWORD}\n")
        for user in User.objects.filter(email__in=LOGINS).select_related("company").order_by("pk"):
            self._say(f"  {user.get_role_display():<14} {user.email:<29} {user.company}")

    def _say(self, text: str) -> None:
        self.stdout.write(text)
        self.stdout.flush()


def _watch(children: dict[str, subprocess.Popen[bytes]]) -> None:
    time.sleep(0.2)
    for name, child in children.items():
        if child.poll() is not None:
            raise CommandError(f"The {name} has stopped with status {child.returncode}.")
