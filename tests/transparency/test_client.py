"""The real entsoe-py client, against a portal that runs on this machine."""

from collections import Counter
from datetime import UTC, datetime, time, timedelta

import entsoe.entsoe
import pandas as pd
import pytest
import requests
from django.core.cache import cache
from entsoe.exceptions import NoMatchingDataError

from marketportal.demo import seed
from marketportal.demo.scenarios import SCENARIOS
from marketportal.markets.models import Auction, MarketSettings
from marketportal.transparency import answers
from tests import portal
from tests.crosszonal import frr
from tests.portal import DAY, NOW
from tests.transparency.reading import cooperation, many_bids, nordic_fcr, stored_bids

pytestmark = pytest.mark.filterwarnings(  # about the client's own use of its libraries
    "ignore::bs4.XMLParsedAsHTMLWarning", "ignore::pandas.errors.PandasChangeWarning"
)

PROCESSES = {"afrr": "A51", "mfrr": "A47"}


@pytest.fixture
def reader(live_server, monkeypatch):
    """The client reads ENTSOE_ENDPOINT_URL once, into `URL`. Its session can reach nothing but the portal."""
    cache.clear()
    monkeypatch.setattr(entsoe.entsoe, "URL", f"{live_server.url}/transparency/api")
    with requests.Session() as session:
        session.trust_env = False
        session.adapters.clear()
        session.mount(f"{live_server.url}/", requests.adapters.HTTPAdapter())
        yield entsoe.EntsoePandasClient(api_key="none", session=session, retry_count=1, retry_delay=0)


def span(auctions):
    edges = auctions[0].periods[0].start, auctions[-1].periods[-1].end
    return dict(zip(("start", "end"), map(pd.Timestamp, edges), strict=True))


def read_bids(reader, auctions, area, process):
    frame = reader.query_procured_balancing_capacity(portal.area(area).eic, process, **span(auctions))
    rows = frame.stack(["direction", "mrid"]).dropna()
    return Counter(
        (start.tz_convert(UTC).to_pydatetime(), direction, row.Price, row.Volume)
        for (start, direction, _), row in rows.iterrows()
    )


def read_totals(reader, auctions, area, process, contract="A01"):
    frame = reader.query_contracted_reserve_prices_procured_capacity(
        portal.area(area).eic, process, contract, **span(auctions)
    )
    return {
        (start.tz_convert(UTC).to_pydatetime(), column): value
        for (start, column), value in frame.stack().dropna().items()
    }


def stored_totals(auctions, area):
    totals = {}
    for auction in auctions:
        for row in auction.area_results.filter(area__code=area).exclude(price=None).select_related("product"):
            start, direction = auction.periods[row.period].start, row.product.code.split("-")[-1].title()
            direction = "Symmetric" if direction == "N" else direction
            totals[start, f"{direction} Quantity"] = float(row.accepted_mw)
            totals[start, f"{direction} Prices"] = float(row.price)
    return totals


def assert_equal(reader, auctions, area, process):
    assert read_totals(reader, auctions, area, process) == stored_totals(auctions, area)
    if stored := stored_bids(auctions, area):
        assert read_bids(reader, auctions, area, process) == stored
    else:
        with pytest.raises(NoMatchingDataError):
            read_bids(reader, auctions, area, process)
    return len(stored)


def test_the_demos_bids_and_prices(reader, transactional_db, clock, monkeypatch):
    for code in SCENARIOS.keys() - PROCESSES.keys():
        monkeypatch.delitem(SCENARIOS, code)
    monkeypatch.setattr(seed, "_PAST_DAYS", 1)
    monkeypatch.setattr(seed, "_OPEN_DAYS", 0)
    seed.seed(now=NOW.replace(hour=3))  # before the gates for tomorrow

    for market, process in PROCESSES.items():
        auction = Auction.objects.get(series__code=market, delivery_date=NOW.date())
        assert sum(assert_equal(reader, [auction], area, process) for area in auction.areas) > 100


@pytest.mark.parametrize(("day", "minutes"), [(frr.SPRING, 60), (frr.AUTUMN, 15)])
def test_a_clock_change_and_the_day_after(reader, transactional_db, markets, clock, day, minutes):
    clock.move_to(datetime.combine(day - timedelta(3), time(), UTC), tick=False)
    MarketSettings.objects.filter(market__code="mfrr").update(period_minutes=minutes)
    portal.demand("SE4", 8, "mfrr", "up", start="01:00", end="04:00")
    auctions = []
    for each in (day, day + frr.ONE_DAY):
        frr.offer("mfrr", "SE4", 9, "12.34", day=each)
        frr.offer("mfrr", "SE4", 5, 3, day=each, start="03:00", name="late")
        portal.clear(portal.auction("afrr", each))
        auctions.append(portal.auction("mfrr", each))
        portal.clear(auctions[-1])

    hours = (2 if day == frr.SPRING else 4) + 1 + 3 + 1  # each day's last has two bids
    assert assert_equal(reader, auctions, "SE4", "A47") == hours * 60 // minutes


def test_pages_and_a_span_that_the_client_must_halve(reader, transactional_db, markets, monkeypatch):
    auctions = [many_bids(103), many_bids(2, DAY + frr.ONE_DAY)]
    monkeypatch.setattr(answers, "MAX_SERIES", 104)

    assert assert_equal(reader, auctions, "SE4", "A51") == 105


def test_fcr(reader, transactional_db, markets):
    first, second = nordic_fcr()
    directed = Counter({bid: n for bid, n in stored_bids([first, second], "DK2").items() if bid[1] == "Up"})

    assert read_bids(reader, [first], "DK2", "A52") == directed
    assert {price for _, _, price, _ in directed} == {7, 9}
    assert read_totals(reader, [first], "DK2", "A52") == stored_totals([first], "DK2")
    assert read_totals(reader, [second], "DK2", "A52", "A13") == stored_totals([second], "DK2")

    auction = cooperation()
    totals = read_totals(reader, [auction], "FR", "A52")
    hours = [auction.periods[0].start + timedelta(hours=n) for n in range(8)]
    assert {(totals[at, "Symmetric Quantity"], totals[at, "Symmetric Prices"]) for at in hours} == {
        (10, 80.25)
    }
