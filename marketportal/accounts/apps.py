from importlib import import_module
from typing import Any

from django.apps import AppConfig
from django.core.management import call_command
from django.db.models.signals import post_migrate


class AccountsConfig(AppConfig):
    name = "marketportal.accounts"

    def ready(self) -> None:
        import_module("marketportal.accounts.second_factor")
        post_migrate.connect(_create_cache_table, sender=self)


def _create_cache_table(using: str, **_: Any) -> None:
    """Nobody can sign in without it, so `migrate` alone must be enough."""
    call_command("createcachetable", database=using, verbosity=0)
