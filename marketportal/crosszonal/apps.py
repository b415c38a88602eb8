from importlib import import_module

from django.apps import AppConfig


class CrossZonalConfig(AppConfig):
    name = "marketportal.crosszonal"
    verbose_name = "Cross-zonal capacity"

    def ready(self) -> None:
        import_module("marketportal.crosszonal.catalogue")  # it listens for newly installed markets
