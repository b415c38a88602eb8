"""aFRR and mFRR in one model, against clearing aFRR first and against plain enumeration."""

import random
from datetime import date
from decimal import Decimal
from functools import cache
from itertools import product

import msgspec
import pytest
from msgspec.structs import replace

from clearing.case import Area, Bid, Border, Case, CaseError, Demand, Element, at
from clearing.engine import clear
from clearing.joint import Comparison, clear_jointly
from clearing.leftover import left_by
from clearing.nordic_frr import selection, together
from clearing.verifier import Rejected, verify_jointly
from clearing.watch import OutOfTime
from tests.clearing.nordic_frr.cases import busy_case, with_elements
from tests.clearing.verifier.awkward import awkward_case


def bid(name, area, mw, price, period=0, bsp="x", **terms):
    return Bid(name, bsp, area, "up", period, Decimal(mw), Decimal(price), **terms)


def case(demand_mw, *bids, ntc_mw=100, minutes=60, **more):
    """One hour, in which DK2 can import from SE4."""
    return Case(
        format=1,
        rules="nordic-frr",
        delivery_date=date(2026, 3, 2),
        periods=60 // minutes,
        period_minutes=minutes,
        areas=[Area("DK2", "Energinet"), Area("SE4", "Svk")],
        demand=[Demand("DK2", "up", demand_mw if isinstance(demand_mw, list) else Decimal(demand_mw))],
        bids=list(bids),
        borders=[Border("SE4", "DK2", Decimal(ntc_mw), Decimal("0.1"))],
        **more,
    )


# The border has 10 MW. An imported MW saves aFRR 12 - 10.10 = 1.90 and mFRR 50 - 5.10 = 44.90.
# aFRR first: it imports 10 MW for 101, and mFRR pays 8 x 50 = 400 at home.
# Together: mFRR imports its 8 MW for 40.80, and aFRR 2 MW for 20.20 beside 8 x 12 = 96 at home.
AFRR = case(10, bid("a", "SE4", 20, 10), bid("b", "DK2", 20, 12))
MFRR = case(8, bid("a", "SE4", 20, 5), bid("b", "DK2", 20, 50))


def test_the_border_goes_to_the_market_that_saves_more():
    stages = []
    found = clear_jointly(AFRR, MFRR, gap=0, progress=stages.append)

    before, joint = found.sequential, found.joint
    assert (before.afrr_aims.cost, before.mfrr_aims.cost, before.total.cost) == (101, 400, 501)
    assert (joint.afrr_aims.cost, joint.mfrr_aims.cost) == (Decimal("116.20"), Decimal("40.80"))
    assert (joint.total.cost, joint.total.bound, found.saving) == (157, 157, 344)
    assert (joint.afrr.accepted, joint.mfrr.accepted) == ({"a": [2], "b": [8]}, {"a": [8]})
    assert [result.exchanges[0].mw for result in (joint.afrr, joint.mfrr)] == [[2], [8]]
    # aFRR's 2 MW would leave the border uncongested, but the two markets fill it.
    assert joint.afrr.prices == {"DK2": {"up": [12]}, "SE4": {"up": [10]}}
    assert (stages[0], stages[-1]) == ("clearing aFRR first", "verifying")
    assert msgspec.json.decode(msgspec.json.encode(found), type=Comparison) == found


def test_a_group_spans_both_markets_and_belongs_to_its_bsp():
    afrr = case(5, bid("unit", "DK2", 5, 10, exclusive="g"), bid("spare", "DK2", 5, 11))
    mfrr = case(7, bid("unit", "DK2", 5, 1, exclusive="g"), bid("other", "DK2", 2, 1, bsp="y", exclusive="g"))
    found = clear_jointly(afrr, mfrr, gap=0)
    assert (found.sequential.rank, found.sequential.mfrr.accepted) == ((5, 0, 52), {"other": [2]})
    assert (found.joint.rank, found.saving) == ((0, 0, 62), -10)


def tiny_pair(seed):
    draw = random.Random(seed)
    ntc_mw, ram_mw, load = draw.choice([10, 20, 30]), draw.choice([7, 13]), draw.choice(["0.5", "0.33333"])
    flow_based, alike = draw.random() < 0.5, draw.random() < 0.4

    def market(minutes):
        periods = range(60 // minutes)
        bids = [
            bid(
                f"{area}{period}-{n}",
                area,
                draw.randint(1, 4),
                draw.choice(prices),
                period,
                exclusive=draw.choice([None, None, "g"]),
            )
            for period in periods
            for n, (area, prices) in enumerate([("SE4", [1, 4]), ("SE4", [2, 8]), ("DK2", [5, 9, 30])])
        ]
        ram = Decimal(ram_mw if alike else draw.choice([4, 7, 13]))
        return case(
            [Decimal(draw.randint(0, 5)) for _ in periods],
            *bids,
            ntc_mw=ntc_mw if alike else draw.choice([10, 20, 30]),
            minutes=minutes,
            elements=[Element("line", ram, {"SE4": Decimal(load)})] * flow_based,
        )

    return market(draw.choice([15, 60])), market(60)


def options(market, period, *, earlier_mw=0, barred=False):
    """Each selection of one period: its aims, its import, and whether it uses the group."""
    bids = [each for each in market.bids if each.period == period]
    limits = [
        (1, market.borders[0].ntc_mw / 10),
        *((row.ptdf["SE4"], row.ram_mw / 10) for row in market.elements),
    ]
    for volumes in product(*(range(int(each.mw) + 1) for each in bids)):
        grouped = sum(bool(mw and each.exclusive) for each, mw in zip(bids, volumes, strict=True))
        imported = sum(volumes[:2])
        fits = all(load * (imported + earlier_mw) <= 2 * room for load, room in limits)
        if grouped <= (not barred) and (fits or not imported):
            unmet = max(0, at(market.demand[0].mw, period) - sum(volumes))
            raised = sum(max(0, load * imported - max(0, room - load * earlier_mw)) for load, room in limits)
            cost = (
                sum(each.price * mw for each, mw in zip(bids, volumes, strict=True)) + Decimal(imported) / 10
            )
            yield (unmet, raised, cost), imported, grouped


def enumerated(afrr, mfrr):
    """aFRR keeps under each possible import, with the group or without it, and mFRR gets the rest."""
    quarters, totals = [list(options(afrr, period)) for period in range(afrr.periods)], []
    for most_mw, group in product(range(7), (0, 1)):
        parts = [min(aims for aims, mw, used in each if mw <= most_mw and used <= group) for each in quarters]
        parts += [min(options(mfrr, 0, earlier_mw=most_mw, barred=group))[0]] * afrr.periods
        totals.append(tuple(map(sum, zip(*parts, strict=True))))
    unmet, raised, cost = min(totals)
    return unmet, raised, cost / afrr.periods


@pytest.mark.parametrize("seed", range(30))
def test_the_joint_optimum_is_that_of_plain_enumeration(seed):
    afrr, mfrr = tiny_pair(seed)
    *mw, cost = clear_jointly(afrr, mfrr, gap=0).joint.rank
    *least_mw, least_cost = enumerated(afrr, mfrr)
    assert mw == least_mw
    assert abs(cost - least_cost) <= Decimal("0.005")


def awkward_pair(seed):
    """Two unrelated markets of one hour or more, with other zones, borders and limits, and equal bid ids."""
    afrr = awkward_case("nordic-frr", seed)
    others = (awkward_case("nordic-frr", 1000 * seed + n) for n in range(1, 1000))
    mfrr = next(each for each in others if each.periods == afrr.periods)
    pair = afrr, replace(mfrr, period_minutes=afrr.period_minutes)
    if seed % 3 == 1:
        pair = (
            replace(busy_case(seed, bids=24, periods=4, demand_mw=5), period_minutes=15),
            replace(busy_case(seed + 1, bids=12, periods=1, demand_mw=9), period_minutes=60),
        )[:: 1 if seed % 2 else -1]
    return [with_elements(each, seed) for each in pair] if seed % 4 == 0 else pair


@cache
def compared(seed):
    """With the joint model's own answer, which `clear_jointly` would replace if it were worse."""
    answers = []

    def recording(*cases, gap):
        answers.append(solve(*cases, gap=gap))
        return answers[0]

    with pytest.MonkeyPatch.context() as patch:
        solve = together.clear_together
        patch.setattr(together, "clear_together", recording)
        return clear_jointly(*awkward_pair(seed), gap=0), answers[0]


SEEDS = range(18)


@pytest.mark.parametrize("seed", SEEDS)
def test_at_gap_0_it_is_never_worse_than_afrr_first(seed):
    found, (first, second, bound) = compared(seed)
    assert (found.joint.afrr, found.joint.mfrr) == (first, second)
    assert found.joint.rank <= found.sequential.rank
    assert abs(found.joint.total.cost - bound) <= Decimal("0.01")


def test_the_seeds_hold_days_on_which_it_is_better():
    assert sum(compared(seed)[0].joint.rank < compared(seed)[0].sequential.rank for seed in SEEDS) >= 3


def test_within_a_gap_the_bound_is_true(monkeypatch):
    afrr, mfrr = (replace(busy_case(seed, bids=50, demand_mw=12), period_minutes=60) for seed in (1, 2))
    best = clear_jointly(afrr, mfrr, gap=0).joint
    monkeypatch.setattr(selection, "_ALWAYS_EXACT_BIDS", 0)
    found = clear_jointly(afrr, mfrr, gap=0.05)
    assert found.joint.rank[:2] == best.rank[:2]
    assert found.joint.total.bound <= best.total.cost <= found.joint.total.cost
    assert found.joint.rank <= found.sequential.rank


def test_without_time_for_the_joint_search_the_sequential_outcome_stands(monkeypatch):
    def too_slow(*_, gap):
        raise OutOfTime

    monkeypatch.setattr(together, "select_jointly", too_slow)
    found = clear_jointly(AFRR, MFRR, time_limit=60)
    assert (found.saving, found.joint.total.cut_short, found.joint.total.bound) == (0, True, 0)


def test_the_verifier_rejects_a_border_or_a_group_that_is_used_twice():
    afrr, mfrr = (case(15, bid("a", "SE4", 20, 1)) for _ in range(2))
    first = clear(afrr)
    verify_jointly(afrr, mfrr, first=first, second=clear(left_by(afrr, first, mfrr)))
    with pytest.raises(Rejected, match="mFRR: SE4>DK2 is reserved above its ceiling"):
        verify_jointly(afrr, mfrr, first=first, second=clear(mfrr))

    afrr = case(5, bid("a", "DK2", 5, 1, period=2, exclusive="g"), minutes=15)
    mfrr = case(5, bid("m", "DK2", 5, 1, exclusive="g"))
    with pytest.raises(Rejected, match="aFRR bid 'a' and mFRR bid 'm' of one exclusive group"):
        verify_jointly(afrr, mfrr, first=clear(afrr), second=clear(mfrr))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"delivery_date": date(2026, 3, 3)}, "but mFRR 60 minutes of 2026-03-03"),
        ({"periods": 2}, "but mFRR 120 minutes"),
        ({"rules": "nordic-fcr"}, "mFRR: the rules are nordic-fcr"),
        ({"areas": []}, "mFRR: areas: there is none"),
    ],
)
def test_cases_that_do_not_belong_together_are_refused(change, message):
    with pytest.raises(CaseError, match=message):
        clear_jointly(AFRR, replace(MFRR, **change))
