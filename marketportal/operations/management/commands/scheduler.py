import os
from typing import Any

from django.core.management.base import BaseCommand

from marketportal.celery import app
from marketportal.operations.startup import insist_on_settings


class Command(BaseCommand):
    help = "Runs Celery's scheduler, which queues the periodic tasks. A second one does no harm."
    requires_system_checks = []

    def handle(self, *args: Any, **options: Any) -> None:
        insist_on_settings()
        os.environ["CELERY_SKIP_CHECKS"] = "true"
        app.start(["--quiet", "beat"])
