from datetime import timedelta
from decimal import Decimal
from pathlib import Path

import pytest
from django.urls import reverse
from django.utils import timezone

from clearing import engine
from clearing.files import read_case
from clearing.watch import OutOfTime
from marketportal.markets.models import MarketSettings
from marketportal.reports import surplus, tasks
from marketportal.reports.assessing import assess, claim_due
from marketportal.reports.models import Assessment, Benefit
from marketportal.reports.monitoring import MONEY_FIELDS
from tests import portal
from tests.crosszonal import frr
from tests.reports.days import assessed, zealand

EXAMPLES = sorted(
    path
    for path in (Path(__file__).parents[1] / "clearing/examples").glob("frr-*")
    if path.suffixes == [".json"]
)


def benefit(auction, zone, product="up", period=0):
    rows = auction.benefits.filter(area__code=zone, product__code=product, period=period)
    return rows.values_list(*MONEY_FIELDS).get()


def test_a_congested_border(markets):
    # The border has room for 30 MW. SE4 needs 20 MW itself, and offers 25 at 4 besides its 500 at 10.
    #
    #                    without exchange             with it
    # DK2  its TSO pays  50 x 50 = 2500               20 x 50 to BSPs + 30 x 50 for imports = 2500
    #      BSPs' surplus 0                            0
    # SE4  its TSO pays  20 x 4 = 80                  50 x 10 to BSPs - 30 x 10 for exports = 200
    #      BSPs' surplus 0                            25 x (10 - 4) = 150
    #
    # The congestion income is 30 x (50 - 10) = 1200, and the day-ahead cost 30 x 5 = 150, each in halves.
    # Check: accepted bids cost 2580 without and 1000 + 100 + 250 = 1350 with. 2580 - 1350 - 150 = 1080.
    auction = zealand()
    portal.demand("SE4", 20, "afrr", "up")
    frr.offer("afrr", "SE4", 25, 4, name="cheap")
    assessed(auction)

    assert benefit(auction, "DK2") == (0, 0, 600, 75, 525)
    assert benefit(auction, "SE4") == (-120, 150, 600, 75, 555)
    assert benefit(auction, "FI") == benefit(auction, "DK2", "down") == (0, 0, 0, 0, 0)
    assert auction.benefits.count() == len(auction.areas) * 2 * 24
    assert not auction.limit_effects.exists()


def test_unmet_demand_costs_the_price_limit_for_the_length_of_a_period(markets):
    # Alone, DK2 buys 30 at 50 and misses 20 at 9999. With exchange it pays 50 for all 50 MW.
    # In a quarter of an hour that saves (1500 + 199,980 - 2500) / 4 = 49,745.
    MarketSettings.objects.filter(market__code="afrr").update(period_minutes=15)
    auction = assessed(zealand(local_mw=30))

    assert benefit(auction, "DK2", period=95) == (49745, 0, 150, Decimal("18.75"), Decimal("49876.25"))


def test_downward_capacity_costs_the_value_of_the_opposite_direction(markets):
    auction = zealand(product="down", ntc=0)
    frr.ntc(300, "DK2", "SE4")
    assessed(auction)

    assert benefit(auction, "SE4", "down")[3] == Decimal("1.50")  # half of 30 MW at 0.10


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_the_zones_gains_add_up_to_the_fall_in_the_auctions_cost(path):
    case, limit = read_case(path.read_text()), Decimal(9999)
    sums = []
    for each in (case, surplus.without_exchange(case)):
        result = engine.clear(each, gap=0)
        accounts = surplus.accounts_of(each, result, price_limit=limit).values()
        unmet = sum(map(sum, result.shortfall.values())) * limit * case.period_minutes / 60
        assert sum(row.day_ahead_cost - row.balancing_surplus for row in accounts) == result.cost + unmet
        sums.append(unmet)
    assert not result.exchanges
    assert sums[0] <= sums[1]


def test_the_sweep_finds_a_final_result_again_until_it_is_assessed(markets, clock, monkeypatch):
    monkeypatch.setattr(tasks.compute_benefits, "delay", (queued := []).append)
    auction = zealand()
    portal.clear(portal.auction("fcr-cooperation"))
    tasks.sweep()
    assert queued == []

    portal.clear(auction)
    tasks.sweep()
    tasks.sweep()
    assert queued == [auction.pk]
    clock.shift(timedelta(minutes=21))  # that task was lost
    tasks.sweep()
    assert queued == [auction.pk] * 2

    tasks.compute_benefits(auction.pk)
    rows = list(Benefit.objects.values())
    tasks.compute_benefits(auction.pk)
    assert rows == list(Benefit.objects.values()) != []
    assert claim_due(now=timezone.now() + timedelta(30)) == []


def test_of_two_studies_side_by_side_one_is_stored(markets, monkeypatch):
    portal.clear(auction := zealand())

    def overtaken(case, **options):
        monkeypatch.undo()
        assess(auction, clock=timezone.now)
        return engine.clear(case, **options)

    monkeypatch.setattr(engine, "clear", overtaken)
    assess(auction, clock=timezone.now)

    assert auction.benefits.count() == len(auction.areas) * 2 * 24


def test_a_failure_is_shown_and_can_be_tried_again(markets, monkeypatch):
    def too_slow(case, **options):
        raise OutOfTime("no result in time")

    portal.clear(auction := zealand())
    monkeypatch.setattr(engine, "clear", too_slow)
    assess(auction, clock=timezone.now)
    client, url = frr.operator(), reverse("admin:reports_assessment_changelist")

    assert not Benefit.objects.exists()
    assert "no result in time" in client.get(url).text
    assert claim_due(now=timezone.now()) == []
    client.post(url, {"action": "try_now", "_selected_action": Assessment.objects.get().pk})
    assert claim_due(now=timezone.now()) == [auction.pk]
