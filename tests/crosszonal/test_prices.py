"""Stored prices, and the values that follow from them."""

import json
from datetime import UTC, date, datetime
from decimal import Decimal

import pytest

from marketportal.crosszonal.gaps import missing_inputs, price_remarks
from marketportal.crosszonal.models import Border, PriceDay
from marketportal.crosszonal.price_files import read_prices
from marketportal.crosszonal.values import fix_forecasts, forecasts_of
from marketportal.markets.clock import market_date, periods_of
from marketportal.markets.models import Area
from tests import portal
from tests.crosszonal import frr
from tests.crosszonal.frr import ONE_DAY
from tests.crosszonal.shared_files import shared
from tests.portal import DAY

pytestmark = pytest.mark.usefixtures("markets")


def forecast(market="afrr", day=DAY, zones=("SE4", "DK2"), read=forecasts_of):
    border = frr.border(*zones)
    return read(portal.auction(market, day), [border])[border]


def table(zones, hours, price=40):
    rows = (f"2027-01-13 {hour:02}:00" + f",{price}" * len(zones) for hour in hours)
    return "\n".join([f"hour_start_cet,{','.join(zones)}", *rows])


def test_an_upload_reports_unknown_zones_and_gaps_and_merges_with_what_is_stored():
    response = frr.upload(frr.operator(), "priceday_upload", table(["SE4", "LT"], range(20)))
    unknown, gaps, _ = frr.said(response)
    assert "left out: " in unknown
    assert "LT" in unknown
    assert "(20)" in unknown
    assert gaps.endswith("SE4 2027-01-13.")
    frr.upload(frr.operator(), "priceday_upload", table(["SE4"], range(19, 24), 55))
    stored = PriceDay.objects.get()
    assert (stored.complete, stored.prices[::4]) == (True, [40] * 19 + [55] * 5)


def test_a_file_with_only_unknown_zones_or_no_zone_is_refused():
    dane, nameless = frr.operator(), table(["Price"], range(24))
    assert (
        "none of the file&#x27;s zones" in frr.upload(dane, "priceday_upload", table(["LT"], range(24))).text
    )
    assert "does not name its bidding zone" in frr.upload(dane, "priceday_upload", nameless, zone="").text
    assert not PriceDay.objects.exists()
    frr.upload(dane, "priceday_upload", nameless, zone="FI")
    assert PriceDay.objects.get().area.code == "FI"


@pytest.mark.parametrize(
    "name",
    [
        "energidataservice-se3-se4-autumn-2024.csv",
        "entsoe-a44-lt-15min-autumn-change.xml",
        "entsoe-a44-lt-hourly.xml",
        "entsoe-export-dk2-hourly-resaved.csv",
        "entsoe-export-fi-15min-clock-changes.csv",
        "entsoe-export-se3-old-layout.csv",
    ],
)
def test_every_published_layout_is_stored_as_it_is_read(name):
    data = shared(f"data/prices/{name}").read_bytes()
    Area.objects.create(code="LT", name="Lithuania", tso=portal.tso("FI"))
    assert frr.upload(frr.operator(), "priceday_upload", data).status_code == 302
    stored = {
        (row.area.code, quarter.start): price
        for row in PriceDay.objects.select_related("area")
        for quarter, price in zip(periods_of(row.day, 15), row.prices, strict=True)
        if price is not None
    }
    read = read_prices(data)
    assert len(stored) == sum(price.minutes // 15 for price in read)
    assert all(stored[price.zone, price.start] == price.price_eur for price in read)


def test_the_portal_reproduces_the_worked_values():
    examples = list(map(json.loads, shared("examples/forecast-values.jsonl").read_text().splitlines()))
    frr.upload(
        frr.operator(), "priceday_upload", shared("data/prices/nordic-12-zones-2023q2.csv").read_bytes()
    )
    for example in sorted(examples, key=lambda example: example["date"])[::3]:
        zones, day = (example["from"], example["to"]), date.fromisoformat(example["date"])
        row = forecast("mfrr" if "DK1" in zones else "afrr", day, zones, fix_forecasts)
        assert (row.mark_up, list(map(float, row.values))) == (example["mark_up"], example["values"])


def test_the_mark_up_steps_on_from_the_stored_one_and_is_the_same_in_both_markets():
    for back in range(33, 0, -1):  # the spread grows by 50 EUR a day
        frr.prices(DAY - back * ONE_DAY, DK2=2000 - 50 * back)
    assert [forecast(day=DAY + n * ONE_DAY).mark_up for n in (-3, -2, -1, 0, 5)] == [1, 2, 3, 4, 4]
    assert forecast(day=DAY - ONE_DAY, read=fix_forecasts).mark_up == 3

    frr.prices(DAY - 33 * ONE_DAY, zones=["DK2"])
    PriceDay.objects.filter(day=DAY - 33 * ONE_DAY).delete()  # a chain from the start would now reach 3
    PriceDay.objects.filter(area__code="DK1", day=DAY - 9 * ONE_DAY).delete()  # mFRR's own would stay
    assert forecast().mark_up == forecast("mfrr").mark_up == 4
    assert forecast().values[0] == 1950 - 40 + 4

    frr.prices(DAY - 5 * ONE_DAY, zones=["DK2"], DK2=90_000)
    assert forecast(day=DAY - ONE_DAY).mark_up == 3


def test_a_zone_without_any_prices_costs_only_its_own_borders_their_values():
    frr.prices(zones=[zone for zone in frr.ZONES if zone != "FI"], DK2=42)
    auction = portal.auction("mfrr")
    forecasts = forecasts_of(auction, Border.objects.of(auction))
    assert set(forecasts[frr.border()].values) == {3}
    assert set(forecasts[frr.border("SE1", "FI")].values) == {Decimal("0.1")}
    [remark] = price_remarks(auction, forecasts)
    assert "for FI → SE1, FI → SE3, SE1 → FI, SE3 → FI." in remark


def test_prices_that_cannot_be_published_yet_are_not_missing():
    frr.ntc_everywhere()
    morning, afternoon = (datetime(2027, 1, 12, hour, tzinfo=UTC) for hour in (12, 13))
    frr.prices(market_date(morning))
    assert missing_inputs(portal.auction("mfrr"), now=morning) == []
    assert missing_inputs(portal.auction("mfrr"), now=afternoon) == [
        "Day-ahead prices for 2027-01-13 are missing in DK1, DK2, FI, SE1, SE2, SE3, SE4."
    ]
