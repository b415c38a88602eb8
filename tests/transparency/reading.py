"""Asking the portal as a program would, and what the answers must equal."""

import io
import zipfile
from collections import Counter

from lxml import etree

from marketportal.markets.eic import EIC_OF_AREA
from marketportal.obligations.models import Obligation
from tests import portal
from tests.portal import DAY


def ask(client, kind="A15", area="SE4", process="A51", **more):
    """By default for `DAY`. A parameter that is None is left out."""
    own = {"area_Domain": EIC_OF_AREA[area]}
    if kind == "A81":
        own = {
            "controlArea_Domain": EIC_OF_AREA[area],
            "businessType": "B95",
            "type_MarketAgreement.Type": "A01",
        }
    span = {"periodStart": "202701132300", "periodEnd": "202701142300"}
    query = {"documentType": kind, "processType": process, "securityToken": "any"} | own | span | more
    return client.get(
        "/transparency/api", {name: value for name, value in query.items() if value is not None}
    )


def documents(response):
    assert response["Content-Type"] == "application/zip", response.text
    with zipfile.ZipFile(io.BytesIO(response.content)) as archive:
        return [archive.read(name) for name in archive.namelist()]


def texts(document, name):
    return [element.text for element in etree.fromstring(document).iterfind(f".//{{*}}{name}")]


def stored_bids(auctions, area):
    awards = Obligation.objects.filter(auction__in=auctions, area__code=area, kind=Obligation.Kind.AWARD)
    rows = awards.values_list("starts_at", "product__code", "bid_price", "mw")
    return Counter(
        (start, product.split("-")[-1].title(), float(price), float(mw)) for start, product, price, mw in rows
    )


def many_bids(count, day=DAY):
    """All are accepted in SE4, in the day's first hour."""
    company = portal.bsp("many", "SE")
    portal.prequalify(company, "SE4", 1000, "afrr", "up")
    where = {"market": "afrr", "delivery_date": day, "area": "SE4", "product": "up"}
    portal.demand("SE4", count, "afrr", "up", first_day=day, last_day=day, start="00:00", end="01:00")
    portal.submit(
        company, *(portal.entry(f"b{n}", 1, n + 1, "00:00", "01:00", **where) for n in range(count))
    )
    portal.clear(auction := portal.auction("afrr", day))
    return auction


def nordic_fcr():
    """Each auction buys FCR-N and FCR-D up in DK2."""
    company, auctions = portal.bsp("fcr", "DK"), []
    for product in ("fcr-n", "fcr-d-up"):
        portal.prequalify(company, "DK2", 100, "nordic-fcr", product)
        portal.demand("DK2", 5, "nordic-fcr", product, start="00:00", end="02:00")
        for series, price in (("nordic-fcr-1", 7), ("nordic-fcr-2", 9)):
            where = {"market": series, "area": "DK2", "product": product}
            portal.submit(company, portal.entry(product, "2.5", price, "00:00", "02:00", **where))
    for series in ("nordic-fcr-1", "nordic-fcr-2"):
        auctions.append(portal.auction(series))
        portal.clear(auctions[-1])
    return auctions


def cooperation(day=DAY):
    company = portal.bsp("coop", "FR")
    portal.prequalify(company, "FR")
    portal.submit(company, portal.entry("a", 10, "80.25", "00:00", "08:00", area="FR", delivery_date=day))
    portal.demand("FR", 10)
    portal.clear(auction := portal.auction(day=day))
    return auction
