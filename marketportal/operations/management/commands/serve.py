import gc
from typing import Any

from django.conf import settings
from django.core.management.base import BaseCommand
from django.db import connections
from gunicorn.app.base import BaseApplication

from marketportal.operations.startup import insist_on_settings


class Command(BaseCommand):
    help = "Serves the portal with gunicorn, for a proxy that does HTTPS."

    def handle(self, *args: Any, **options: Any) -> None:
        insist_on_settings()
        # A desk keeps its connection, and tests it before each request.
        connections.settings["default"].update(CONN_MAX_AGE=600, CONN_HEALTH_CHECKS=True)
        connections.close_all()
        _Gunicorn().run()


class _Gunicorn(BaseApplication):
    def load_config(self) -> None:
        for name, value in {
            "bind": settings.WEB_BIND,
            "workers": settings.WEB_PROCESSES,
            "worker_class": "gthread",
            "threads": 250,  # they only read and write: see reception.py
            "preload_app": True,
            "keepalive": 75,  # longer than a proxy keeps an idle connection
            "timeout": 120,
            "graceful_timeout": 30,
            "control_socket_disable": True,
            "logconfig_dict": settings.LOGGING,
        }.items():
            self.cfg.set(name, value)

    def load(self) -> Any:
        from marketportal.wsgi import application

        gc.freeze()  # or each full collection would walk all that is loaded, while a request waits
        return application
