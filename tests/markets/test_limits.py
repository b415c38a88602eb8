from datetime import date, timedelta
from random import Random

import pytest

from clearing.validation import validate
from marketportal.auctions.freezing import freeze_case
from marketportal.markets.inputs import Bounds, demand_of, limits_of
from marketportal.markets.models import Limit, Market, SubArea
from tests.markets.desk import Desk, refused, saved
from tests.portal import DAY, NOW, area, auction

FCR = {"market": "fcr-cooperation", "code": "fcr"}
CLASH = "contradict each other"


def limits(series="afrr", day=DAY, period=0):
    held = auction(series, day)
    return {str(scope): bounds[period] for scope, bounds in limits_of(held, demand_of(held)).items()}


def test_blocks_have_defaults_that_follow_demand_and_can_be_overridden(germany):
    found = limits("fcr-cooperation")
    # 30 % of 584 + 29 is 183.9.
    assert (found["DE + DK1"].min_mw, found["DE + DK1"].max_mw) == (184, 613 + 183)
    assert (found["SI"].min_mw or 0, found["SI"].max_mw) == (0, 115)
    saved(germany.limit("DE DK1", high=700, **FCR))
    saved(germany.limit("DE DK1", high=100, start="00:00", end="04:00", **FCR))
    first, second = (limits("fcr-cooperation", period=period)["DE + DK1"] for period in (0, 1))
    assert (first.min_mw, first.max_mw, second.min_mw, second.max_mw) == (100, 100, 184, 700)
    assert "Grid security" in second.reason


def test_a_minimum_and_a_maximum_stand_side_by_side_until_they_are_lifted(sweden):
    saved(sweden.limit("SE3", low=10, reason="Voltage"))
    saved(sweden.limit("SE3", high=50, reason="Cut 2"))
    saved(sweden.limit("SE3", first_day=DAY + timedelta(1), reason="Work has ended"))
    assert limits() == {"SE3": Bounds(10, 50, "Voltage; Cut 2")}
    assert limits(day=DAY + timedelta(1)) == {}


@pytest.mark.parametrize(
    ("standing", "fits", "clashes"),
    [
        ([("SE3", 60, None)], ("SE3", None, 60), ("SE3", None, 59)),
        ([("SE1", 30, None), ("SE2", 30, None)], ("SE1 SE2 SE3", None, 60), ("SE1 SE2", None, 59)),
        ([("SE1", None, 30), ("SE2", None, 30)], ("SE1 SE2", 60, None), ("SE1 SE2", 61, None)),
        ([("SE1 SE2", None, 10), ("SE2 SE3", None, 10)], ("SE1 SE3", 20, None), ("SE1 SE2 SE3", 21, None)),
    ],
)
def test_contradictions(sweden, standing, fits, clashes):
    for limit in standing:
        saved(sweden.limit(*limit))
    refused(sweden.limit(*clashes), CLASH)
    assert Limit.objects.count() == len(standing)
    saved(sweden.limit(*fits))


def test_a_contradiction_far_ahead_is_found_and_names_only_its_causes(sweden):
    north = SubArea.objects.create(area=area("SE3"), code="north")
    spring = date(2027, 3, 28)  # it lacks the hour, so the clash begins a day later
    saved(sweden.limit("SE1", low=5))
    saved(sweden.limit("SE3", low=40, sub_area=north.pk, first_day=spring, start="02:00", end="03:00"))
    refused(
        sweden.limit("SE3", high=30),
        "on 2027-03-29, 02:00–03:00: at most 30 MW in SE3; at least 40 MW in SE3 north.",
    )
    saved(sweden.limit("SE3", high=30, last_day=spring))
    saved(sweden.limit("SE3", high=30, code="down"))


def test_a_deletion_may_not_uncover_a_contradiction(sweden):
    saved(sweden.limit("SE3", high=30))
    saved(sweden.limit("SE3", high=90, last_day=DAY))
    override = Limit.objects.latest("pk")
    saved(sweden.limit("SE3", low=80, last_day=DAY))
    sweden.post(f"limit/{override.pk}/delete/", post="yes")
    assert Limit.objects.count() == 3


def test_demand_may_not_bring_a_block_into_contradiction(germany):
    saved(germany.limit("DE", low=700, **FCR))
    refused(germany.demand("DE", 400, **FCR), "at least 700 MW in DE; at most 557 MW in DE + DK1")


def test_the_cooperations_groups_must_nest(listed):
    desk = Desk("DE", administrator=True)
    refused(desk.limit("DE AT", high=900, **FCR), "Limits must nest")
    saved(desk.limit("AT BE", high=900, **FCR))
    refused(desk.limit("BE CH", high=900, **FCR), "Limits must nest")
    saved(desk.limit("AT BE CH", high=900, **FCR))


def test_a_limit_must_fit_its_market(sweden):
    north = SubArea.objects.create(area=area("SE3"), code="north")
    refused(sweden.limit("SE3", 5, 4), "The maximum is below the minimum")
    refused(sweden.limit("SE3", "0.5"), "steps of 1 MW")
    refused(sweden.limit("SE3", 5, reason=""), "required")
    refused(sweden.limit("SE3 SE4", 5, sub_area=north.pk), "has SE3 as its only area")
    refused(sweden.limit("SE3 FI", 5), "Select a valid choice")
    refused(Desk("DE").limit("DK1", 5, **FCR), "Choose your own areas")


@pytest.mark.parametrize("series", ["fcr-cooperation", "nordic-fcr-2", "mfrr"])
def test_whatever_is_accepted_gives_a_valid_case(markets, series):
    dice, desk = Random(series), Desk("SE", administrator=True)
    market = Market.objects.get(series__code=series)
    days = [date(2027, 10, 30) + timedelta(ahead) for ahead in range(3)]  # around the autumn change
    codes, products = list(auction(series).areas)[-6:], list(auction(series).products)[:2]
    north = SubArea.objects.create(area=area(codes[-1]), code="north")
    answers = []
    for _ in range(40):
        code, first = dice.choice(products), dice.choice(days)
        start, end = dice.choice([("", ""), ("", ""), ("00:00", "04:00"), ("02:00A", "02:00B"), ("4", "24")])
        when = {
            "first_day": first,
            "last_day": dice.choice([None, first, days[-1]]),
            "start": start,
            "end": end,
        }
        low, high = (dice.choice([None, None, 0, 20, 150, 900, "20.5"]) for _ in range(2))
        if dice.random() < 0.25:
            answer = desk.demand(dice.choice(codes), low, market.code, code, **when)
        elif dice.random() < 0.15:
            answer = desk.limit(codes[-1], low, high, market.code, code, sub_area=north.pk, **when)
        else:
            answer = desk.limit(
                " ".join(dice.sample(codes, dice.randint(1, 2))), low, high, market.code, code, **when
            )
        answers.append(answer.status_code)
    assert 5 < answers.count(302) < 35
    for day in days:
        case = freeze_case(auction(series, day), now=NOW).case
        validate(case)
    assert case.limits
