from datetime import timedelta

from django.forms import model_to_dict
from django.urls import reverse

from marketportal.auctions.models import Run
from marketportal.markets.models import Area, MarketSettings
from tests import portal
from tests.crosszonal import frr
from tests.crosszonal.frr import ONE_DAY, errors, url
from tests.portal import DAY

FIRST_DAY = DAY + timedelta(days=6)  # its gate has not opened


def test_norway_joins_mfrr_through_the_admin_alone(markets, clock):
    dane, norwegian, skagerrak = frr.operator("DK"), frr.operator("NO"), frr.border("NO2", "DK1")
    dane.post(url("border_delete", skagerrak.pk), {"post": "yes"})  # so that it too must be added
    settings = model_to_dict(MarketSettings.objects.get(market__code="mfrr"), exclude=["id"])
    zones = list(Area.objects.filter(code__in=frr.ZONES).values_list("pk", flat=True))
    demand = {"product": portal.product("mfrr", "up").pk, "first_day": FIRST_DAY}
    prices = f"hour_start_cet,{','.join(frr.ZONES)}\n" + "".join(
        f"{FIRST_DAY - ONE_DAY} {hour:02}:00,44{',40' * 11}\n" for hour in range(24)
    )

    for client, name, form in (
        (dane, "markets_marketsettings", settings | {"valid_from": FIRST_DAY, "areas": zones}),
        (norwegian, "crosszonal_border", {"source": portal.area("NO2").pk, "target": portal.area("DK1").pk}),
        (norwegian, "markets_demand", demand | {"area": portal.area("NO2").pk, "mw": 25}),
        (dane, "markets_demand", demand | {"area": portal.area("DK1").pk, "mw": 100}),
    ):
        assert not errors(client.post(reverse(f"admin:{name}_add"), form))
    frr.upload(norwegian, "ntc_upload", f"from;to;date;NTC\nNO2;DK1;{FIRST_DAY};700")
    frr.upload(norwegian, "priceday_upload", prices)

    mfrr = portal.auction("mfrr", FIRST_DAY)
    clock.move_to(mfrr.gate_opens_at, tick=False)
    frr.offer("mfrr", "NO2", 200, 4, day=FIRST_DAY)
    frr.offer("mfrr", "DK1", 100, 20, day=FIRST_DAY)
    portal.clear(portal.auction("afrr", FIRST_DAY))
    result = portal.clear(mfrr)

    assert (result.prices["NO2"]["up"][0], result.prices["DK1"]["up"][0]) == (4, 20)
    assert set(mfrr.allocations.filter(mw__gt=0).values_list("border__source__code", "mw", "value")) == {
        ("NO2", 70, 5)
    }
    assert result.tso_net["NO"] == 70 * (4 + 16 // 2) * 24
    assert not any("prices" in remark for remark in Run.final_of(mfrr).remarks)
    assert "NO2" not in portal.auction("mfrr", FIRST_DAY - ONE_DAY).areas
