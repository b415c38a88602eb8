from itertools import combinations

import pytest

from marketportal.crosszonal.models import Border
from marketportal.markets.models import Area
from marketportal.publications.layout import _distance, place_zones
from tests import portal
from tests.crosszonal import frr


def shown_map(client, auction):
    portal.clear(auction)
    return client.get(auction.url("result"), {"product": "down"}).context["shown"].map


@pytest.mark.parametrize(
    ("demand", "day_ahead_price", "volume", "congested", "price"),
    [(29, 40, 29, False, 10), (30, 40, 30, True, 10), (40, 40, 30, True, 50), (5, 45, 5, True, 10)],
)
def test_a_border_is_congested_at_its_limit_or_above_the_nominal_value(
    markets, client, demand, day_ahead_price, volume, congested, price
):
    frr.ntc_everywhere(300)
    frr.prices(SE4=day_ahead_price)  # downward capacity from SE4 reserves the border toward it
    drawn = shown_map(client, frr.import_to_zealand("afrr", demand, product="down"))
    assert [(a.exporter, a.importer, a.mw, a.congested) for a in drawn.arrows] == [
        ("SE4", "DK2", volume, congested)
    ]
    assert {zone.code: zone.price for zone in drawn.zones if zone.price} == {"DK2": price, "SE4": 10}
    assert len(drawn.idle) == 15


def test_a_zone_that_an_operator_added_is_drawn_with_its_border(markets, client):
    added = Area.objects.create(code="EE", name="Estonia", tso=portal.tso("FI"))
    portal.auction("afrr").settings.areas.add(added)
    for source, target in (added, portal.area("FI")), (portal.area("FI"), added):
        Border.objects.create(source=source, target=target)
    drawn = shown_map(client, portal.auction("afrr"))
    at = {zone.code: zone.at for zone in drawn.zones}
    assert f"{at['EE']} {at['FI']}" in drawn.idle


@pytest.mark.parametrize(
    "added", ["", "EE-FI EE-LV LT-LV LT-SE4", "DE-DK1 DE-DK2 DE-SE4 DE-NL NL-NO2", "NO6-NO4"]
)
def test_no_zone_covers_another_or_a_border_and_neighbours_are_near(markets, added):
    borders = [border.zones for border in Border.objects.all()] + [tuple(b.split("-")) for b in added.split()]
    places = place_zones({zone: zone[:2] for border in borders for zone in border} | {"IS": "IS"}, borders)
    assert min(abs(a - b) for a, b in combinations(places.values(), 2)) >= 120
    for a, b in borders:
        assert abs(places[a] - places[b]) < 330
        others = (place for zone, place in places.items() if zone not in (a, b))
        assert min(_distance(place, (places[a], places[b])) for place in others) > 45, (a, b)


def test_zones_that_are_all_new_get_places_too():
    places = place_zones(dict.fromkeys("ABC", "X"), [("A", "B"), ("B", "C"), ("A", "C")])
    assert all(130 <= abs(a - b) < 200 for a, b in combinations(places.values(), 2))
