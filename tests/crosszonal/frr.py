"""Short ways to set aFRR and mFRR up in a test. They need the `markets` fixture."""

import json
from datetime import date, timedelta
from decimal import Decimal

from django.contrib.messages import get_messages
from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse
from django.utils import timezone

from marketportal.accounts.models import Role
from marketportal.crosszonal.models import Border, Ntc
from marketportal.crosszonal.price_files import DayAheadPrice
from marketportal.crosszonal.prices import store_prices
from marketportal.markets.clock import periods_of
from tests import portal
from tests.portal import DAY

SPRING, AUTUMN = date(2027, 3, 28), date(2027, 10, 31)
ZONES = ["DK1", "DK2", "FI", "NO1", "NO2", "NO3", "NO4", "NO5", "SE1", "SE2", "SE3", "SE4"]
ONE_DAY = timedelta(1)


def border(source="SE4", target="DK2"):
    return Border.objects.get(source__code=source, target__code=target)


def ntc(mw, source="SE4", target="DK2", **when):
    return Ntc.objects.create(border=border(source, target), mw=mw, **{"first_day": date(2020, 1, 1)} | when)


def ntc_everywhere(mw=0):
    Ntc.objects.bulk_create(
        Ntc(border=each, mw=mw, first_day=date(2019, 1, 1)) for each in Border.objects.all()
    )


def prices(day=DAY - ONE_DAY, zones=ZONES, **by_zone):
    """40 EUR/MWh all day, but for the zones that are named."""
    rows = [
        DayAheadPrice(zone, hour.start, 60, Decimal(by_zone.get(zone, 40)))
        for zone in zones
        for hour in periods_of(day, 60)
    ]
    store_prices(rows, source="test", now=timezone.now())


def offer(market, area, mw, price, product="up", day=DAY, start="00:00", end="24:00", name=None, **terms):
    """From the one BSP of the area's country."""
    company = portal.bsp(f"bsp-{area[:2].lower()}", area[:2])
    portal.prequalify(company, area, 1000, market, product)
    where = {"market": market, "delivery_date": day, "area": area, "product": product}
    portal.submit(company, portal.entry(name or f"{area} {product}", mw, price, start, end, **where, **terms))
    return company


def import_to_zealand(market, demand, day=DAY, local_mw=100, product="up"):
    """SE4 offers plenty at 10 EUR, and DK2 its own at 50 EUR."""
    portal.demand("DK2", demand, market, product)
    offer(market, "SE4", 500, 10, product, day)
    if local_mw:
        offer(market, "DK2", local_mw, 50, product, day)
    return portal.auction(market, day)


def operator(tso="DK"):
    return portal.signed_in(portal.tso(tso), Role.OPERATOR)


def url(name, *args):
    return reverse(f"admin:crosszonal_{name}", args=args)


def upload(client, name, text, **fields):
    data = text.encode() if isinstance(text, str) else text
    return client.post(url(name), {"file": SimpleUploadedFile("file.csv", data)} | fields)


def save_grid(client, changes, day=DAY, minutes=60):
    cells = json.dumps({str(each.pk): cells for each, cells in changes.items()})
    return client.post(f"{url('ntc_grid')}?day={day}&minutes={minutes}", {"changes": cells})


def errors(response):
    """What an admin form was refused for, or nothing where it was saved."""
    return "" if response.status_code == 302 else " ".join(str(each) for each in response.context["errors"])


def said(response):
    return [str(message) for message in get_messages(response.wsgi_request)]
