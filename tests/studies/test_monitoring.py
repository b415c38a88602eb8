from datetime import timedelta
from decimal import Decimal
from random import Random

import msgspec
import pytest
from msgspec.structs import replace

from clearing.case import Case
from clearing.engine import clear
from clearing.forcing import aims_of
from marketportal.studies.monitoring import concentration
from marketportal.studies.monitoring.pivotal import pivotal_bsps
from marketportal.studies.monitoring.skipped import skipped_mw
from tests import portal
from tests.portal import DAY
from tests.studies import desk


def bid(bsp, mw, price=10, **more):
    return {"bsp": bsp, "area": "A", "product": "up", "period": 0, "mw": mw, "price": price} | more


def case(demand_mw, *bids, **more):
    """Zone A needs upward capacity, and B needs none."""
    document = {
        "format": 1,
        "rules": "nordic-frr",
        "delivery_date": "2027-01-14",
        "periods": 1,
        "areas": [{"code": code, "tso": code} for code in "AB"],
        "demand": [{"area": "A", "product": "up", "mw": demand_mw}],
        "bids": [{"id": str(place)} | each for place, each in enumerate(bids)],
    }
    return msgspec.convert(document | more, Case)


def pivotal(a_case):
    found = pivotal_bsps(a_case, clear(a_case), name="test", progress=lambda stage: None)
    return {each.bsp: each.missing_mw for each in found}


def border(ntc_mw):
    return [{"from": "B", "to": "A", "ntc_mw": ntc_mw, "value": 1}]


def test_an_exclusive_group_is_offered_once():
    offers = case(0, bid("a", 30, exclusive="x"), bid("a", 20, exclusive="x"), bid("b", 10, exclusive="x"))
    volumes = concentration.offered(offers)["up", "A", 0]
    assert volumes == {"a": 30, "b": 10}
    assert concentration.hhi(volumes.values()) == 75**2 + 25**2


def test_imports_stand_in_for_a_bsp_only_up_to_the_borders_ceiling():
    bids = bid("home", 30), bid("abroad", 100, 50, area="B")
    assert pivotal(case(30, *bids, borders=border(100))) == {"home": [10]}  # 20 % of 100 MW
    assert pivotal(case(30, *bids, borders=border(150))) == {}


def test_an_exclusive_group_stands_in_with_one_bid():
    group = bid("b", 20, 50, exclusive="x"), bid("b", 15, 50, exclusive="x")
    assert pivotal(case(30, bid("a", 30), *group)) == {"a": [10]}


def test_limits_make_a_bsp_pivotal():
    maximum = [{"areas": ["A"], "product": "up", "max_mw": 35}]
    assert pivotal(case(30, bid("a", 30), bid("b", 40, indivisible=True), limits=maximum)) == {"a": [30]}
    minimum = [{"areas": ["A"], "product": "up", "sub_area": "isle", "min_mw": 5}]
    assert pivotal(case(30, bid("a", 99), bid("b", 9, sub_area="isle"), limits=minimum)) == {
        "a": [21],
        "b": [5],
    }


def test_only_the_periods_and_mw_beyond_the_real_shortfall_count():
    assert pivotal(case([10, 50], bid("a", 20, length=2), bid("b", 10, 50), periods=2)) == {"a": [0, 20]}


@pytest.mark.parametrize("seed", range(6))
def test_halving_finds_what_trying_each_bsp_finds(seed):
    dice = Random(seed)
    shapes = [{}, {"indivisible": True}, {"exclusive": "x"}]
    bids = [
        bid(
            f"bsp{n % 7}",
            dice.randint(1, 20),
            dice.randint(1, 50),
            area=dice.choice("AAB"),
            **dice.choice(shapes),
        )
        for n in range(12)
    ]
    day = case(70, *bids, borders=border(100))

    def unmet_mw(without):
        return aims_of(clear(replace(day, bids=[each for each in day.bids if each.bsp != without]))).unmet_mw

    each = {bsp: unmet_mw(bsp) - unmet_mw(None) for bsp in {each.bsp for each in day.bids}}
    assert pivotal(day) == {bsp: [mw] for bsp, mw in each.items() if mw}


def test_skipped_volume_by_shape():
    # At most 10 MW fit, and only the 8 MW at 5 of group x and 2 MW at 30 make them up. The price is 30.
    day = case(
        10,
        bid("a", 8, 5, exclusive="x"),
        bid("a", 25, 5, exclusive="x", indivisible=True),  # its group has its award
        bid("b", 20, 6, indivisible=True),
        bid("b", 20, 30, indivisible=True),  # not below the price
        bid("c", 12, 7, exclusive="y", indivisible=True),
        bid("c", 14, 7, exclusive="y", indivisible=True),  # the larger of its group
        bid("c", 40, 99, exclusive="y"),
        bid("d", 5, 30),
        limits=[{"areas": ["A"], "product": "up", "max_mw": 10}],
    )
    assert skipped_mw(day, clear(day)) == {("up", "A", 0): {"Indivisible": 20, "Exclusive": 14}}


@pytest.mark.usefixtures("markets")
def test_a_day_worked_by_hand():
    """DE needs 40 MW, and then 10. The first period takes alpha's 30 at 10 and 10 of beta's at 12."""
    cooperation = "fcr-cooperation"
    desk.no_standing_demand()
    for bsp, price in (("alpha", 3), ("beta", 4), ("gamma", 40)):
        desk.bid(bsp, cooperation, "DE", 5, price, day=DAY - timedelta(1))
    portal.demand("DE", 40, start="00:00", end="04:00")
    portal.demand("DE", 10, start="04:00", end="08:00")
    desk.bid("alpha", cooperation, "DE", 30, 10, name="slip", end="08:00")  # above 3 x 3
    desk.bid("beta", cooperation, "DE", 10, 12)  # not above 3 x 4
    desk.bid("gamma", cooperation, "DE", 20, 11, name="lump", indivisible=True)  # below 40 / 3
    desk.bid("delta", cooperation, "DE", 15, 90, start="04:00", end="08:00")
    desk.clear(cooperation)
    book = desk.run("monitoring", cooperation)

    # Gamma's 20 at 11 and alpha's 20 would cost 420 too, but leave alpha's divisible MW below the price.
    # Offered: 30, 10, 20 give 3889, and 30, 15 give 5556. Accepted: 30, 10 give 6250, and then 10000.
    assert book["Concentration"] == [["FCR Cooperation", "DE fcr", 4, 4603, 7000, 5556, "alpha", 80]]
    assert book["Pivotal BSPs"] == [["FCR Cooperation", "alpha", 1, 4, 10, 40, "DE fcr"]]
    assert book["Skipped below the price"] == [["FCR Cooperation", "DE fcr", 200, 80, 0, 0, 0, 80, 0]]
    assert [row[3:] for row in book["Bids far from their history"]] == [
        ["00:00–08:00", "alpha", "slip", 30, Decimal(10), 3, 3, "above", "yes"],
        ["00:00–04:00", "gamma", "lump", 20, Decimal(11), 40, 40, "below", "no"],
    ]
