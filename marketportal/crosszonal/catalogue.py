"""The Nordic bidding zone borders. From here on, operators keep them up in the admin."""

from typing import Any

from django.dispatch import receiver

from marketportal.crosszonal.models import Border
from marketportal.markets.catalogue import installed
from marketportal.markets.models import Area

_NEIGHBOURS = {
    "DK1": "DK2 NO2 SE3",
    "DK2": "SE4",
    "FI": "SE1 SE3",
    "NO1": "NO2 NO3 NO5 SE3",
    "NO2": "NO5",
    "NO3": "NO4 NO5 SE2",
    "NO4": "SE1 SE2",
    "SE1": "SE2",
    "SE2": "SE3",
    "SE3": "SE4",
}


@receiver(installed)
def _install_borders(**_: Any) -> None:
    if Border.objects.exists():
        return
    areas = Area.objects.in_bulk(field_name="code")
    Border.objects.bulk_create(
        Border(source=areas[source], target=areas[target])
        for zone, neighbours in _NEIGHBOURS.items()
        for neighbour in neighbours.split()
        for source, target in ((zone, neighbour), (neighbour, zone))
    )
