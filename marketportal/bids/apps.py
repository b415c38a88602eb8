from importlib import import_module

from django.apps import AppConfig


class BidsConfig(AppConfig):
    name = "marketportal.bids"

    def ready(self) -> None:
        import_module("marketportal.bids.availability")  # it listens for decisions on prequalification
