import os
import random
from datetime import timedelta
from decimal import Decimal
from functools import cache

import pytest
from msgspec.structs import replace

from clearing.case import Element, Limit
from clearing.engine import clear, force
from clearing.explaining import Code, explain
from clearing.explaining.proof import Finding, verdict
from clearing.explaining.wording import details, written
from clearing.forcing import aims_of
from tests.clearing.cooperation import cases as cooperation
from tests.clearing.explaining.claims import Claims
from tests.clearing.nordic_fcr import cases as nordic_fcr
from tests.clearing.nordic_frr.cases import busy_case

SEEDS = int(os.environ.get("EXPLAINING_SEEDS", "24"))
AS_BID = (Code.PAID_AS_BID, Code.SUB_AREA_MINIMUM)


def frr_case(seed):
    case, draw = busy_case(seed, bids=30, periods=2, demand_mw=12), random.Random(seed)
    if seed % 4 == 1:
        ptdf = {area.code: Decimal(draw.randint(-40, 40)) / 100 for area in case.areas}
        case = replace(case, elements=[Element("Line 1", Decimal(draw.choice([5, 20])), ptdf)])
    if seed % 3:
        return case
    bids = [replace(b, sub_area=draw.choice([None, "north"])) if b.area == "FI" else b for b in case.bids]
    bounds = draw.choice([(Decimal(6), None), (Decimal(4), Decimal(9))])
    return replace(case, bids=bids, limits=[*case.limits, Limit(["FI"], "up", *bounds, "north")])


MAKERS = {
    "fcr-cooperation": lambda seed: cooperation.random_case(seed, bids=12, sizes=(1, 2, 3, 6), demand_mw=6),
    "nordic-fcr": lambda seed: nordic_fcr.random_case(seed, bids=12, periods=5),
    "nordic-frr": frr_case,
}


@cache
def auctions(rules):
    """Made-up cases of four BSPs, each with its result and its reasons."""
    found = []
    for seed in range(SEEDS):
        case = MAKERS[rules](seed)
        bids = [
            replace(b, bsp=random.Random(b.link or b.exclusive or b.id).choice("WXYZ")) for b in case.bids
        ]
        case = replace(case, bids=bids)
        result = clear(case, gap=0)
        found.append((case, result, list(explain(case, result))))
    return found


@pytest.mark.parametrize("rules", MAKERS)
def test_each_claim_is_true_and_each_bid_that_lost_or_is_paid_as_bid_has_one(rules):
    for case, result, reasons in auctions(rules):
        claims = Claims(case, result)
        for reason in reasons:
            claims.check(reason)
            assert details(reason.code, written(reason.figures)).endswith(".")
        lost = {(b.id, t) for b in case.bids for t in b.periods if claims.got(b, t) < b.mw}
        assert {r[:2] for r in reasons if r.code not in AS_BID} == lost
        assert {r[:2] for r in reasons if r.code in AS_BID} == {
            (award.bid, award.period) for award in result.awards if award.as_bid
        }
        below = {
            (name, t) for name, t in lost if claims.bids[name].price < claims.price(claims.bids[name], t)
        }
        assert below <= {reason[:2] for reason in reasons if reason.skipped}


def test_the_made_up_cases_reach_every_reason_of_a_proven_optimum():
    reached = {reason.code for rules in MAKERS for *_, reasons in auctions(rules) for reason in reasons}
    assert set(Code) - reached == {Code.WITHIN_GAP, Code.UNAVAILABLE, Code.TAKEN_IN_AFRR}


@pytest.mark.parametrize("rules", MAKERS)
def test_the_claims_stay_true_for_a_selection_that_is_not_the_best(rules):
    """As after a search that stopped early: the result was found without some of the bids."""
    for case, _, _ in auctions(rules)[: SEEDS // 4]:
        seen = [bid for place, bid in enumerate(case.bids) if place % 3 or bid.link]
        result = clear(replace(case, bids=seen))
        result = replace(result, bound=result.cost - 1)
        claims = Claims(case, result)
        for reason in explain(case, result):
            claims.check(reason)


@pytest.mark.parametrize("rules", MAKERS)
def test_a_bsp_learns_nothing_of_the_others_names_times_or_rejected_bids(rules):
    for case, result, reasons in auctions(rules):
        own = {bid.id for bid in case.bids if bid.bsp == "W"}
        kept = [bid for bid in case.bids if bid.id in own or bid.id in result.accepted]
        names = {bid.id: bid.id if bid.id in own else f"secret-{bid.id}" for bid in kept}
        masked = [
            replace(
                bid,
                id=names[bid.id],
                bsp=bid.bsp if bid.id in own else bid.bsp.lower(),
                submitted_at=bid.submitted_at and bid.submitted_at + timedelta(days=9),
            )
            for bid in reversed(kept)
        ]
        accepted = {names[name]: volumes for name, volumes in result.accepted.items()}
        again = explain(replace(case, bids=masked), replace(result, accepted=accepted))

        def of_own(found, own=own):
            return sorted((reason for reason in found if reason.bid in own), key=lambda reason: reason[:2])

        assert of_own(again) == of_own(reasons)


def test_forcing_a_skipped_bid_never_beats_a_proven_optimum():
    findings = {
        verdict(aims_of(result), force(case, name, gap=0)).finding
        for rules in MAKERS
        for case, result, reasons in auctions(rules)[: SEEDS // 2]
        for name in sorted({reason.bid for reason in reasons if reason.skipped})[:1]
    }
    assert Finding.COSTS_MORE in findings
    assert not findings & {Finding.WITHIN_GAP, Finding.UNDECIDED}
