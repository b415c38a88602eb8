from decimal import Decimal

import pytest
from msgspec.structs import replace

from clearing.engine import clear, force
from clearing.explaining import explain
from clearing.explaining.proof import verdict
from clearing.explaining.wording import details, written
from clearing.forcing import Aims, aims_of
from tests.clearing.nordic_fcr import cases
from tests.clearing.samples import NAMES, example

# The bid, the code, and the figures in their order. A star marks a bid that was skipped below the price.
EXPECTED = {
    "coop-common-price": ["b marginal 6 10 30.00", "c above_price 45.00 BE 30.00"],
    "coop-core-share-by-indivisible": ["de marginal 27 60 40.00"],
    "coop-internal-limit": ["dk maximum DK1 11 0 1", "at marginal 9 20 35.00"],
    **dict.fromkeys(
        ["coop-limits-settled-at-cbmp", "coop-limits-settled-at-lmp"],
        ("be marginal 6 20 100.00", "de marginal 34 60 40.00", "fr maximum FR 50 0 1"),
    ),
    "coop-no-paradoxical-rejection": ["b* too_large 10 12.00 15.00", "c marginal 5 10 15.00"],
    "coop-over-procurement": ["c above_price 30.00 AT 12.00"],
    "coop-shortfall": ["de marginal 34 60 40.00"],
    "coop-tie-earlier-first": ["late later_in_tie 6 20.00 20.00"],
    "coop-tie-local-first": ["be tie 7 20.00 20.00", "at tie 3 20.00 20.00"],
    "fcr-first-auction": ["b left_to_second_auction 3 25.00 30.00", "b above_price 30.00 SE 20.00"],
    "fcr-indivisible": ["b* too_large 10 11.00 20.00"],
    "fcr-minimum-duration": [
        *["block above_price 20.00 SE 5.00"] * 2,
        "h1 above_price 50.00 SE 20.00",
        "h2* displaced 2 15.00 20.00",
    ],
    "fcr-pay-as-bid": [
        "d1 paid_as_bid 10.00 10.00 30.00",
        "d2 paid_as_bid 20.00 20.00 30.00",
        "s paid_as_bid 30.00 30.00 30.00",
    ],
    "fcr-pay-as-cleared": [],
    "fcr-second-auction": ["b above_price 28.00 SE 25.00"],
    "frr-afrr-goes-first": [
        "se border_full FI 30.00 SE3 to FI 3 3",
        "se marginal 13 100 10.00",
        "fi marginal 17 100 30.00",
    ],
    "frr-bid-curve": ["s10* group c s20 20", "o marginal 5 30 25.00"],
    "frr-block-in-the-money": ["h0 displaced 15 10.00 10.00", "h1 marginal 5 20 40.00"],
    "frr-block-lifts-price": ["x0 above_price 90.00 FI 16.00", "x1 above_price 90.00 FI 24.00"],
    "frr-capacity-goes-to-energy": [
        "se0 marginal 30 100 10.00",
        "fi0 above_price 30.00 FI 10.00",
        "se1 border_value FI 30.00 20.00",
        "se1 marginal 10 100 10.00",
        "fi1 marginal 20 100 30.00",
    ],
    "frr-congested": [
        "se border_full FI 30.00 SE3 to FI 15 15",
        "se marginal 25 100 10.00",
        "fi marginal 5 100 30.00",
    ],
    "frr-fallback": ["se border_full FI 30.00 SE3 to FI 10 20", "se marginal 20 100 10.00"],
    "frr-limit-raised": ["se border_full FI 30.00 SE3 to FI 10 13", "se marginal 13 100 10.00"],
    "frr-linked-up-down": ["u2 marginal 5 20 20.00", "d2 displaced 15 10.00 10.00"],
    "frr-maximum-for-zone-set": ["b* maximum SE1 + SE2 12 0 1", "c marginal 8 50 30.00"],
    "frr-minimum-volume": ["a marginal 8 20 10.00", "b above_price 15.00 FI 10.00"],
    "frr-names-belong-to-a-bsp": ["o above_price 50.00 FI 2.00"],
    "frr-no-netting": [
        "se marginal 10 100 10.00",
        "fi above_price 30.00 FI 10.00",
        "fid border_full SE3 15.00 SE3 to FI 15 15",
        "fid marginal 5 100 5.00",
        "sed marginal 5 100 15.00",
    ],
    "frr-sub-area-in-merit": ["4 above_price 36.00 FI 35.00", "6 above_price 50.00 FI 35.00"],
    "frr-sub-area-pay-as-bid": [
        "4 above_price 36.00 FI 35.00",
        "6 sub_area_minimum 50.00 50.00 35.00 north in FI 10 36.00",
    ],
    "frr-uncongested": ["se marginal 30 100 10.00", "fi above_price 30.00 FI 10.00"],
}


@pytest.mark.parametrize("name", NAMES)
def test_an_example_gets_its_expected_reasons(name):
    case = example(name)
    found = [
        " ".join([reason.bid + "*" * reason.skipped, reason.code, *written(reason.figures).values()])
        for reason in explain(case, clear(case))
    ]
    assert found == list(EXPECTED[name])


def texts(case, bid, **changes):
    reasons = explain(case, replace(clear(case), **changes))
    return [details(reason.code, written(reason.figures)) for reason in reasons if reason.bid == bid]


def test_a_minimum_duration_names_the_best_run():
    singles = [cases.bid(f"h{t}", 2, price, period=t) for t, price in enumerate([5, 25, 11])]
    case = cases.case([cases.bid("block", 2, 20, length=3, least=2), *singles], se=2, periods=3)
    assert texts(case, "block")[1] == (
        "It must run for 2 h, and each run through this period loses. "
        "The best has a mean price of 18.00 against its 20.00, and loses 8.00 EUR."
    )


@pytest.mark.parametrize(("owners", "stated"), [("AB", True), ("AA", False), ("A-", False), ("--", True)])
def test_a_volume_that_would_be_one_other_bsps_is_not_stated(owners, stated):
    rivals = [replace(cases.bid(f"r{n}", 1.5, 20), bsp=bsp) for n, bsp in enumerate(owners)]
    (text,) = texts(cases.case([replace(cases.bid("big", 10, 11), bsp="-"), *rivals], se=3), "big")
    assert ("That volume is 3 MW." in text) == stated


def test_a_bid_that_the_search_overlooked_is_told_the_gap_and_no_cause():
    case = cases.case([cases.bid("taken", 2, 20)], se=2)
    result = replace(clear(case), bound=Decimal(38))
    (reason,) = explain(replace(case, bids=[*case.bids, cases.bid("overlooked", 2, 19)]), result)
    assert reason == ("overlooked", 0, "within_gap", {"gap": 2}, True)


@pytest.mark.parametrize(
    ("name", "bid", "finding", "words"),
    [
        ("fcr-indivisible", "b", "costs_more", "about 45 EUR more"),  # 110 for 35 + 30
        ("coop-no-paradoxical-rejection", "b", "costs_more", "about 45 EUR more"),  # a must come too: 170
        ("coop-tie-earlier-first", "late", "same_cost", "rules for ties"),
        ("frr-maximum-for-zone-set", "b", "breaks_rule", "exceed the maximum of 12 MW for SE1, SE2"),
    ],
)
def test_a_proof_of_an_example(name, bid, finding, words):
    case = example(name)
    found = verdict(aims_of(clear(case)), force(case, bid))
    assert (found.finding, words in found.text) == (finding, True), found


def aims(cost, bound=None, unmet=2, raised=1, cut_short=False):
    figures = {"unmet_mw": unmet, "raised_mw": raised, "cost": cost, "bound": bound or cost}
    return Aims(**{name: Decimal(str(figure)) for name, figure in figures.items()}, cut_short=cut_short)


@pytest.mark.parametrize(
    ("forced", "finding", "added", "words"),
    [
        (aims(11234.56), "costs_more", 1200, "about 1,200 EUR more."),
        (aims(10000.37), "costs_more", 0, "less than 1 EUR more."),
        (aims(10009, 10002), "costs_more", 9, "proves an added cost of about 2 EUR"),
        (aims(10003, 9999), "within_gap", 3, "3 EUR more. That is within the gap of about 4 EUR"),
        (aims(9998), "within_gap", -2, "2 EUR less. That is within the gap of about 5 EUR"),
        (aims(10000, 9999), "within_gap", 0, "costs the same"),
        (aims(10500, 9000, cut_short=True), "undecided", 500, "time limit"),
        (aims(9000, unmet=12, raised=0), "more_unmet", None, "10 MW more of demand"),
        (aims(9000, unmet=2, raised=4), "raises_limit", None, "3 MW more would be reserved"),
        (aims(9000, unmet=3, cut_short=True), "undecided", None, "time limit"),
        (aims(20000, unmet=1, raised=9), "undecided", None, "Tell your TSO"),
    ],
)
def test_the_first_aim_that_differs_decides(forced, finding, added, words):
    found = verdict(aims(10000, 9995), forced)
    assert (found.finding, found.added_cost, words in found.text) == (finding, added, True), found
