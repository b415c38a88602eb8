"""Each rule, broken on purpose and named by the verifier."""

import json
import re

import pytest

from clearing.engine import clear
from clearing.files import read_result, to_json
from clearing.verifier import Rejected, verify
from tests.clearing.samples import document, edited, example

COOP, AT_LMP, SHORT = "coop-common-price", "coop-limits-settled-at-lmp", "coop-shortfall"
FCR, DURATION, FIRST = "fcr-indivisible", "fcr-minimum-duration", "fcr-first-auction"
FRR, RAISED, SUB_AREA = "frr-congested", "frr-limit-raised", "frr-sub-area-pay-as-bid"
EARLY, LATE = "2026-03-01T06:00:00Z", "2026-03-01T07:30:00+01:00"


def bid(name, area, product, mw, price, **more):
    return {
        "id": name,
        "bsp": "X",
        "area": area,
        "product": product,
        "period": 0,
        "mw": mw,
        "price": price,
    } | more


def limit(area, product, **bounds):
    return {"areas": [area], "product": product} | bounds


def true_result(case):
    return json.loads(to_json(clear(case, gap=0)))


def check(case, result):
    verify(case, read_result(json.dumps(result)))


# An example's true result no longer fits once its case is changed like this.
OTHER_CASE = [
    (COOP, {"bids.0.mw": 13}, "does not offer the 14 MW"),
    (COOP, {"bids.1.indivisible": True}, "does not offer the 6 MW"),
    ("frr-minimum-volume", {"bids.0.min_mw": 9}, "does not offer the 8 MW"),
    (FCR, {"bids.0.mw": 4}, "does not offer the 3.5 MW"),
    (DURATION, {"bids.0.min_length": 3}, "less than its minimum duration"),
    (COOP, {"limits": [limit("AT", "fcr", max_mw=13)]}, "exceed the maximum 13"),
    (SUB_AREA, {"limits.1": limit("FI", "up", sub_area="north", max_mw=9)}, "exceed the maximum 9"),
    ("fcr-second-auction", {"limits": [limit("DK2", "fcr-n", max_mw=3.9)]}, "exceed the maximum 3.9"),
    (COOP, {"bids.2.price": 29.99}, "divisible bid 'c' is paradoxically rejected"),
    (COOP, {"demand.0.mw": 11}, "better with +1 MW of bid 'b'"),
    (COOP, {"demand.0.mw": 9}, "better with -1 MW of bid"),
    (
        COOP,
        {"bids.1.submitted_at": LATE, "bids.3": bid("d", "AT", "fcr", 1, 30, submitted_at=EARLY)},
        "better with +1 MW of bid 'd' and -1 MW of bid 'b'",
    ),
    (
        FCR,
        {"bids.0.submitted_at": LATE, "bids.3": bid("d", "SE", "fcr-n", 3.5, 10, submitted_at=EARLY)},
        "bid 'a' is preferred to the earlier bid 'd'",
    ),
    (FCR, {"bids.3": bid("d", "SE", "fcr-n", 3.5, 9.99)}, "bid 'd' in place of 'a' costs 64.965"),
    (FRR, {"bids.2": bid("d", "FI", "up", 1, 29)}, "bid 'd' in place of 'fi'"),
    ("frr-uncongested", {"bids.1.price": 10.1}, "local bid 'fi' costs the same"),
    ("frr-uncongested", {"bids.1.price": 10.05}, "bid 'fi' in place of 'se'"),
    (RAISED, {"bids.2": bid("d", "FI", "up", 1, 9999)}, "raised, although local bid 'd' could serve"),
    (
        "frr-fallback",
        {"bids.2": bid("d", "FI", "up", 50, 9999, indivisible=True)},
        "'d' could fill the shortfall",
    ),
    ("frr-fallback", {"borders.0.max_percent": 21}, "bid 'se' could fill the shortfall"),
    (RAISED, {"borders.0.max_percent": 12}, "SE3>FI is reserved above its ceiling"),
    (RAISED, {"borders.0.reserved_mw": 8}, "SE3>FI is reserved above its ceiling"),
    (FRR, {"borders.0.from": "FI", "borders.0.to": "SE3"}, "has no border"),
    (FRR, {"borders.0.ntc_mw": 160}, "the price of up in SE3 in period 0 is 10"),
    (FRR, {"limits": [limit("SE3", "up", min_mw=26)]}, "unmet_minimums lacks"),
    (FCR, {"limits": [limit("DK2", "fcr-n", min_mw=2)]}, "unmet_minimums lacks"),
    ("frr-names-belong-to-a-bsp", {"bids.1.bsp": "one"}, "of one exclusive group are both accepted"),
    (AT_LMP, {"delivery_date": "2026-01-01"}, "the pool's shares"),
    ("fcr-pay-as-bid", {"delivery_date": "2024-02-01"}, "the award of bid 'd1' in period 0 should be"),
    (FCR, {"deferred": []}, "a first auction settles nothing"),
]


@pytest.mark.parametrize(("name", "changes", "message"), OTHER_CASE, ids=[row[2] for row in OTHER_CASE])
def test_a_result_is_rejected_for_another_case(name, changes, message):
    with pytest.raises(Rejected, match=re.escape(message)):
        check(example(name, changes), true_result(example(name)))


WRONG_RESULT = [
    (COOP, {"accepted.ghost": [1]}, "unknown bids are accepted: ['ghost']"),
    (COOP, {"accepted.a": [14, 0]}, "needs one volume for each of its 1 periods"),
    (COOP, {"bound": 460.01}, "no lower bound"),
    (COOP, {"bound": "NaN"}, "no lower bound"),
    (COOP, {"prices.AT": ...}, "the price of fcr in AT needs one value for each"),
    (COOP, {"cbmp": ...}, "the CBMP needs one value for each"),
    (COOP, {"awards.1": ...}, "the number of awards is 1"),
    (COOP, {"awards.0.period": 1}, "the award of bid 'a' in period 0"),
    (COOP, {"awards.0.as_bid": True}, "as_bid of bid 'a'"),
    (COOP, {"tso_net": ...}, "tso_net is missing"),
    (COOP, {"tso_net": {"AT": -120, "BE": 120}}, "tso_net of AT is -120"),
    (COOP, {"tso_lines.0.mw": 5}, "MW x price of"),
    (COOP, {"tso_lines.0.tso": "BE"}, "the amount of"),
    (SHORT, {"unmet_demand": {"DE": {"fcr": [2]}}}, "of ['BE'] in period 0 is less than they miss"),
    (SHORT, {"unmet_demand": {"BE": {"fcr": [3]}, "DE": {"fcr": [-1]}}}, "not from 0 to its demand"),
    (SHORT, {"unmet_demand": {"XX": {"fcr": [2]}}}, "needs a known area"),
    ("frr-block-lifts-price", {"accepted.block": [10, 0]}, "not accepted with the same MW"),
    ("frr-linked-up-down", {"accepted.d": [0]}, "the other half of its linked pair is accepted"),
    (FRR, {"exchanges": ...}, "exchanges is missing"),
    (FRR, {"accepted.se": [14]}, "exports more than it accepts and imports"),
    (FRR, {"allocations": []}, "the list of allocations"),
    (FRR, {"allocations.0.percent": [11]}, "percent of SE3>FI"),
    (RAISED, {"allocations.0.percent": [12.99]}, "percent of SE3>FI"),
    (RAISED, {"allocations.0.percent": [14]}, "percent of SE3>FI"),
    (SUB_AREA, {"without_sub_area_minimums": ...}, "without_sub_area_minimums is missing"),
    (SUB_AREA, {"without_sub_area_minimums.prices.FI.up": [50]}, "without sub-area minimums: the price of"),
    (SUB_AREA, {"awards.4.as_bid": False}, "as_bid of bid '6'"),
]


@pytest.mark.parametrize(("name", "changes", "message"), WRONG_RESULT, ids=[row[2] for row in WRONG_RESULT])
def test_a_wrong_result_is_rejected(name, changes, message):
    case = example(name)
    with pytest.raises(Rejected, match=re.escape(message)):
        check(case, edited(true_result(case), changes))


@pytest.mark.parametrize(
    ("name", "scarce", "spare", "message"),
    [
        (FCR, {"demand.1.mw": 99}, bid("d", "DK2", "fcr-n", 0.1, 9999), "could fill the shortfall"),
        (FIRST, {"demand.1.mw": 99}, bid("d", "DK2", "fcr-n", 0.1, 9999), "could fill the shortfall"),
        (
            FCR,
            {"limits": [limit("DK2", "fcr-n", min_mw=9)]},
            bid("d", "DK2", "fcr-n", 1, 99),
            "unmet minimum",
        ),
        (SUB_AREA, {"limits.0.min_mw": 11}, bid("d", "FI", "up", 1, 99, sub_area="north"), "unmet minimum"),
    ],
)
def test_nothing_stays_unmet_beside_a_spare_bid(name, scarce, spare, message):
    result = true_result(example(name, scarce))
    with pytest.raises(Rejected, match=message):
        check(example(name, scarce | {"bids": [*document(name)["bids"], spare]}), result)


def test_a_saving_within_the_gap_is_no_fault():
    case = example(FRR, {"bids.2": bid("d", "FI", "up", 1, 29)})
    result = true_result(example(FRR))
    check(case, result | {"bound": 400.5})
    with pytest.raises(Rejected, match="below the bound"):
        check(case, result | {"bound": 400.51})


def test_the_rest_of_a_shortfall_is_in_proportion_to_demand():
    case = example(COOP, {"bids": [bid("a", "AT", "fcr", 10, 1)]})
    result = true_result(case)
    with pytest.raises(Rejected, match="not in proportion"):
        check(case, result | {"unmet_demand": {"AT": {"fcr": [3]}, "BE": {"fcr": [7]}}})


def test_a_line_is_stated_once():
    result = true_result(example(FRR))
    with pytest.raises(Rejected, match="twice"):
        check(example(FRR), result | {"tso_lines": result["tso_lines"] * 2})


def test_the_odd_cent_of_the_pool_goes_to_either_of_two_equal_remainders():
    """1 MW flows from a price of 10 to one of 10.01, so two equal net positions share one cent."""
    bids = [bid("a", "AT", "fcr", 20, 10), bid("b", "BE", "fcr", 20, 10.01)]
    case = example(
        COOP, {"delivery_date": "2025-01-01", "bids": bids, "limits": [limit("AT", "fcr", max_mw=11)]}
    )
    result = true_result(case)
    positions = [line for line in result["tso_lines"] if line["kind"] == "net_position"]

    def with_pool(austria, belgium):
        shares = {"AT": austria, "BE": belgium}
        pool = [line | {"kind": "pool", "amount": shares[line["tso"]]} for line in positions]
        net = round(10 + austria, 3)
        return result | {"tso_lines": positions + pool, "tso_net": {"AT": net, "BE": -net}}

    check(case, with_pool(0.01, 0))
    check(case, with_pool(0, 0.01))
    for shares in [(0.02, -0.01), (0.005, 0.005)]:
        with pytest.raises(Rejected, match="largest remainder"):
            check(case, with_pool(*shares))
