import re
from itertools import product

import pytest

from clearing import validation
from clearing.case import CaseError
from clearing.engine import clear
from tests.clearing.samples import document, example

COOP, FCR, FIRST = "coop-internal-limit", "fcr-second-auction", "fcr-first-auction"
DURATION, FRR, PAIR = "fcr-minimum-duration", "frr-capacity-goes-to-energy", "frr-linked-up-down"
LIMIT = {"areas": ["SE3"], "product": "up", "min_mw": 1}

FAULTS = [
    (COOP, {"periods": 0}, "periods: 0 is not from 1 to 300"),
    (COOP, {"periods": 301}, "periods: 301 is not from 1 to 300"),
    (COOP, {"period_minutes": 0}, "period_minutes: 0 is not above 0"),
    (FRR, {"period_minutes": 20}, "period_minutes: 20 is neither 15 nor 60"),
    (COOP, {"areas": []}, "areas: there is none"),
    (COOP, {"areas.3": {"code": "AT", "tso": "AT"}}, "areas: 'AT' is listed 2 times"),
    (COOP, {"areas.0.tso": " "}, "areas[0]: code and tso must not be empty"),
    (
        COOP,
        {"areas": [{"code": str(n), "tso": "T"} for n in range(101)]},
        "areas: 101 are more than the limit",
    ),
    (FCR, {"areas.0.code": "FI"}, "areas: Nordic FCR needs DK2 and one other area"),
    (FCR, {"areas.2": {"code": "FI", "tso": "Fingrid"}}, "areas: Nordic FCR needs DK2 and one other area"),
    (COOP, {"borders": document(FRR)["borders"]}, "borders: the rules fcr-cooperation have none"),
    (FRR, {"earlier": document(FCR)["earlier"]}, "earlier: the rules nordic-frr have none"),
    (FCR, {"deferred": []}, "earlier: belongs to a second auction"),
    (COOP, {"demand.0.area": "XX"}, "demand[0]: area 'XX' is not among the case's areas"),
    (COOP, {"demand.0.product": "up"}, "demand[0]: product 'up' is not one of fcr"),
    (COOP, {"demand.1.area": "AT"}, "demand[1]: demand[0] has the same area and product"),
    (COOP, {"demand.0.mw": 1.5}, "demand[0]: mw 1.5 is not in steps of 1"),
    (FRR, {"demand.0.mw": [1]}, "demand[0]: mw has 1 values for 2 periods"),
    (FRR, {"demand.0.mw": [1, -1]}, "demand[0]: mw[1] -1 is not from 0 to 1,000,000"),
    (COOP, {"bids.1.id": "dk"}, "bids[1] (id 'dk'): bids[0] has the same id"),
    (COOP, {"bids.1.id": ""}, "bids[1] (id ''): id is empty"),
    (COOP, {"bids.1.bsp": ""}, "bids[1] (id 'de'): bsp is empty"),
    (COOP, {"bids.1.area": "de"}, "area 'de' is not among the case's areas"),
    (FCR, {"bids.1.product": "fcr"}, "product 'fcr' is not one of fcr-n, fcr-d-up, fcr-d-down"),
    (COOP, {"bids.1.period": 1}, "period 1 is not from 0 to 0"),
    (COOP, {"bids.1.period": -1}, "period -1 is not from 0 to 0"),
    (COOP, {"bids.1.mw": 0}, "mw 0 is not from 1 to"),
    (COOP, {"bids.1.mw": 1e30}, "mw 1E+30 is not from 1 to"),
    (FCR, {"bids.1.mw": 0.25}, "mw 0.25 is not in steps of 0.1"),
    (COOP, {"bids.1.price": "NaN"}, "price NaN is not a number"),
    (COOP, {"bids.1.price": "-Infinity"}, "price -Infinity is not a number"),
    (COOP, {"bids.1.price": -0.01}, "price -0.01 is not from 0 to"),
    (COOP, {"bids.1.price": 1.005}, "price 1.005 is not in steps of 0.01"),
    (COOP, {"bids.1.price": "1e-999999999"}, "is not in steps of 0.01"),
    (COOP, {"bids.1.mw": 26, "bids.1.indivisible": True}, "mw 26 is above the 25 of an indivisible bid"),
    (FRR, {"bids.1.mw": 51, "bids.1.indivisible": True}, "mw 51 is above the 50 of an indivisible bid"),
    (
        COOP,
        {"bids.1.submitted_at": "2026-03-01T06:00:00"},
        "submitted_at 2026-03-01T06:00:00 has no time zone",
    ),
    (COOP, {"periods": 2, "bids.1.length": 2}, "the rules fcr-cooperation have no blocks"),
    (COOP, {"bids.1.min_mw": 2}, "the rules fcr-cooperation have no min_mw"),
    (COOP, {"bids.1.exclusive": "g"}, "the rules fcr-cooperation have no exclusive"),
    (FCR, {"bids.1.link": "p"}, "the rules nordic-fcr have no link"),
    (FRR, {"bids.0.length": 2, "bids.0.min_length": 1}, "the rules nordic-frr have no min_length"),
    (FRR, {"bids.0.length": 0}, "length 0 is not from 1 to the 2 periods left"),
    (FRR, {"bids.2.length": 2}, "length 2 is not from 1 to the 1 periods left"),
    (DURATION, {"bids.0.min_length": 5}, "min_length 5 is not from 1 to its length of 4"),
    (FRR, {"bids.0.min_mw": 101}, "min_mw 101 is not from 1 to 100"),
    (PAIR, {"bids.0.min_mw": 2}, "min_mw 2 is below mw, but the bid is indivisible"),
    (FRR, {"bids.0.length": 2, "bids.0.exclusive": "g"}, "a bid can be only one of a block"),
    (PAIR, {"bids.0.exclusive": "g"}, "a bid can be only one of a block"),
    (FRR, {"bids.0.exclusive": ""}, "exclusive is empty"),
    (PAIR, {"bids.1.bsp": "other"}, "link 'p' of 'FI-p' (bids ['u']): a link joins exactly one up bid"),
    (PAIR, {"bids.1.product": "up"}, "a link joins exactly one up bid and one down bid"),
    (PAIR, {"bids.2.bsp": "FI-p", "bids.2.link": "p"}, "a link joins exactly one up bid and one down bid"),
    (PAIR, {"periods": 2, "bids.1.period": 1}, "both halves must be in one area and period"),
    (
        COOP,
        {"limits.1.areas": ["AT", "DE"]},
        "limits[0] and limits[1]: ['DE', 'DK1'] and ['AT', 'DE'] overlap",
    ),
    (COOP, {"limits.1.areas": []}, "limits[1]: areas is empty or repeats an area"),
    (COOP, {"limits.1.areas": ["AT", "AT"]}, "limits[1]: areas is empty or repeats an area"),
    (COOP, {"limits.1.areas": ["XX"]}, "limits[1]: area 'XX'"),
    (COOP, {"limits.1.product": "up"}, "limits[1]: product 'up'"),
    (COOP, {"limits.1.max_mw": ...}, "limits[1]: has neither min_mw nor max_mw"),
    (COOP, {"limits.1.max_mw": [1, 2]}, "limits[1]: max_mw has 2 values for 1 periods"),
    (COOP, {"limits.1.min_mw": "NaN"}, "limits[1]: min_mw NaN is not a number"),
    (COOP, {"limits.1.min_mw": 12}, "limits[1]: min_mw 12 is above max_mw 11 in period 0"),
    (COOP, {"limits.1.sub_area": "west"}, "the rules fcr-cooperation have no limit on a sub_area"),
    (FRR, {"limits": [LIMIT | {"areas": ["SE3", "FI"], "sub_area": "east"}]}, "lies in exactly one area"),
    (FRR, {"borders.0.from": "XX"}, "borders[0]: area 'XX'"),
    (FRR, {"borders.0.to": "XX"}, "borders[0]: area 'XX'"),
    (FRR, {"borders.0.to": "SE3"}, "borders[0]: leads from 'SE3' to itself"),
    (FRR, {"borders.1": document(FRR)["borders"][0]}, "borders[1]: borders[0] has the same from and to"),
    (FRR, {"borders.0.ntc_mw": -1}, "borders[0]: ntc_mw -1 is not from 0"),
    (FRR, {"borders.0.value": [1, 0.001]}, "borders[0]: value[1] 0.001 is not in steps of 0.01"),
    (FRR, {"borders.0.reserved_mw": 0.5}, "borders[0]: reserved_mw 0.5 is not in steps of 1"),
    (FRR, {"borders.0.limit_percent": -1}, "borders[0]: limit_percent -1 is not from 0 to 100"),
    (FRR, {"borders.0.max_percent": 101}, "borders[0]: max_percent 101 is not from 0 to 100"),
    (FRR, {"borders.0.max_percent": [20, 5]}, "limit_percent 10 is above max_percent 5 in period 1"),
    (FIRST, {"deferred.0.period": 1}, "deferred[0]: period 1 is not from 0 to 0"),
    (FIRST, {"deferred.0.mw": 0.33}, "deferred[0]: mw 0.33 is not in steps of 0.1"),
    (FIRST, {"deferred.0.price": -1}, "deferred[0]: price -1 is not from 0"),
    (FCR, {"earlier.0.area": "FI"}, "earlier[0]: area 'FI'"),
    (FCR, {"earlier.0.product": "up"}, "earlier[0]: product 'up'"),
    (FCR, {"earlier.0.repurchased_mw": 3.1}, "earlier[0]: repurchased_mw 3.1 is not from 0 to 3"),
]


@pytest.mark.parametrize(("name", "changes", "message"), FAULTS, ids=[fault[2] for fault in FAULTS])
def test_a_fault_is_named_with_its_place_and_cause(name, changes, message):
    with pytest.raises(CaseError, match=re.escape(message)):
        clear(example(name, changes))


@pytest.mark.parametrize(
    ("name", "changes", "shortfall"),
    [
        (COOP, {"limits.2": {"areas": ["DK1"], "product": "fcr", "min_mw": 15}}, [4]),
        (COOP, {"bids": []}, [45]),
        (FCR, {"areas.0.tso": "Svk"}, [0]),
        (COOP, {"period_minutes": 240, "bids.1.indivisible": True, "bids.1.sub_area": "south"}, [0]),
        (FCR, {"limits": [{"areas": ["SE"], "product": "fcr-n", "max_mw": 0}]}, [0]),
        (FRR, {"limits": [LIMIT | {"min_mw": [None, 5], "max_mw": [0, None]}]}, [10, 0]),
        (FRR, {"borders.0.ntc_mw": 0.5, "borders.0.reserved_mw": 9, "bids.0.price": 1e6}, [0, 0]),
    ],
)
def test_an_awkward_case_is_no_fault(name, changes, shortfall):
    assert list(clear(example(name, changes)).shortfall.values()) == [shortfall]


def test_the_first_ten_faults_are_listed():
    bids = [document(COOP)["bids"][0] | {"id": str(number), "mw": 0} for number in range(50)]
    with pytest.raises(CaseError) as caught:
        validation.validate(example(COOP, {"bids": bids}))
    *faults, last = str(caught.value).splitlines()
    assert [fault.split()[0] for fault in faults] == [f"bids[{number}]" for number in range(10)]
    assert last == "and more"


ODD_VALUES = [..., None, "", "x", "sNaN", "1e999999", [], [None], {}, True, -1, 0, 0.5, 2, 10**6, 10**30]


@pytest.mark.parametrize("name", [COOP, FCR, FIRST, DURATION, FRR, PAIR, "frr-sub-area-pay-as-bid"])
def test_any_one_odd_value_either_clears_or_is_a_named_fault(name):
    """Any other exception, from the reader to the verifier, fails this test."""
    case, refused = document(name), 0
    paths = [*case, *(f"{key}.0.{field}" for key, rows in case.items() for field in first_row(rows))]
    for path, value in product(paths, ODD_VALUES):
        try:
            clear(example(name, {path: value}))
        except CaseError:
            refused += 1
    assert 0 < refused < len(paths) * len(ODD_VALUES)


def first_row(rows):
    return rows[0] if rows and isinstance(rows, list) else ()
