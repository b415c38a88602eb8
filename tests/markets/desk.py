"""An operator at work in the admin."""

import json
import re
from datetime import datetime
from html import unescape

from django.core.files.uploadedfile import SimpleUploadedFile

from marketportal.accounts.models import Role
from marketportal.markets.clock import CET
from marketportal.markets.inputs import demand_of, last_auction_on
from marketportal.markets.models import Market
from tests.portal import DAY, area, product, signed_in, tso, user

ADMIN = "/admin/markets"


def cet(text):
    return datetime.fromisoformat(text).replace(tzinfo=CET)


def demand_in(area_code, market="afrr", product_code="up", day=DAY):
    return demand_of(last_auction_on(Market.objects.get(code=market), day))[area_code, product_code]


def text(response):
    return unescape(response.content.decode())


def offer_in(response):
    """What a click on the offer's button sends."""
    delays = re.findall(r'name="delay" value="([^"]+)"', text(response))
    assert delays
    return {"delay": delays, "delay_reason": "A line has tripped.", "accept_delay": "yes"}


class Desk:
    def __init__(self, tso_code, *, administrator=False):
        self.operator = user(tso(tso_code), Role.OPERATOR)
        self.operator.is_superuser = administrator
        self.operator.save()
        self.client = signed_in(tso(tso_code), Role.OPERATOR)

    def get(self, path):
        return self.client.get(f"{ADMIN}/{path}")

    def post(self, path, **fields):
        return self.client.post(f"{ADMIN}/{path}", {k: v for k, v in fields.items() if v is not None})

    def grid(self, cells, market="afrr", day=DAY, **more):
        return self.post(f"demand/grid/?market={market}&day={day}", changes=json.dumps(cells), **more)

    def upload(self, content, model="demand"):
        data = content.encode() if isinstance(content, str) else content
        return self.post(f"{model}/upload/", file=SimpleUploadedFile("sheet.csv", data))

    def demand(self, area_code, mw, market="afrr", code="up", path="add", **more):
        fields = {"product": product(market, code).pk, "area": area(area_code).pk, "first_day": DAY} | more
        return self.post(f"demand/{path}/", mw=mw, **fields)

    def limit(self, areas, low=None, high=None, market="afrr", code="up", **more):
        fields = {"product": product(market, code).pk, "first_day": DAY, "reason": "Grid security"} | more
        ids = [area(each).pk for each in areas.split()]
        return self.post("limit/add/", areas=ids, min_mw=low, max_mw=high, **fields)


def saved(response):
    assert response.status_code == 302, re.findall(r"(?:errorlist|errornote|faults).*", text(response))


def refused(response, cause):
    assert response.status_code in (200, 400)
    assert cause in text(response), re.findall(r"(?:errorlist|errornote|<tbody>).*", text(response))
