"""Critical network elements: a worked example, and made-up days against the plain model."""

import json
from decimal import Decimal
from functools import cache

import pytest
from msgspec.structs import replace

from clearing.case import CaseError
from clearing.engine import clear, force
from clearing.files import read_case, read_result, to_json
from clearing.forcing import aims_of
from clearing.nordic_frr import periods, selection
from clearing.verifier import Rejected, verify
from clearing.watch import OutOfTime
from tests.clearing.nordic_frr.cases import busy_case, with_elements
from tests.clearing.nordic_frr.plain import AIMS, aims_reached, best_aims, euros
from tests.clearing.verifier.awkward import awkward_case

# Three zones, all joined both ways with 100 MW of room at 0.10 per MW, and one line.
#
#   zone   PTDF   asks   needs        reservation   load per MW     saves per MW   per MW of load
#   A      0.6    10     0            A to B        0.6 - 0.2       30 - 10.10     49.75
#   B      0.2    30     30           A to C        0.6 - 0         50 - 10.10     66.50
#   C      0      50     20           B to C        0.2 - 0         50 - 30.10     99.50
#
# The line's RAM is 100 MW, so it takes 10 MW. The way back, such as C to A, does not relieve it.
# C's 20 MW come from B, the best use of the line, and load it with 4 MW. The other 6 MW let 15 MW go from
# A to B. Sending one of those on to C directly would load the line alike and save a border's 0.10, so
# 15 MW go from A to C (9 MW of load) and 5 MW from B to C (1 MW). B accepts 35 MW.
# The cost is 15 x 10 + 35 x 30 + 20 x 0.10 = 1202.
#
# 0.4 MW more on the line would move one of C's MW from B to A, which saves 20. The shadow price is 50,
# and the borders' prices are 50 x 0.4 = 20, 50 x 0.6 = 30 and 50 x 0.2 = 10.
# The zones' prices are 10 in A, 30 in B, and 30 in C, which takes that of its dearest exporter.


def network(*, product="up", asks=(("A", 10), ("B", 30), ("C", 50)), bid_terms=None, **line):
    return read_case(
        json.dumps(
            {
                "format": 1,
                "rules": "nordic-frr",
                "delivery_date": "2026-03-02",
                "periods": 1,
                "areas": [{"code": zone, "tso": f"TSO-{zone}"} for zone in "ABC"],
                "demand": [
                    {"area": zone, "product": product, "mw": mw} for zone, mw in (("B", 30), ("C", 20))
                ],
                "bids": [
                    {
                        "id": zone,
                        "bsp": "x",
                        "area": zone,
                        "product": product,
                        "period": 0,
                        "mw": 50,
                        "price": price,
                    }
                    | (bid_terms or {}).get(zone, {})
                    for zone, price in asks
                ],
                "borders": [
                    {"from": source, "to": target, "ntc_mw": 1000, "value": 0.1}
                    for source in "ABC"
                    for target in "ABC".replace(source, "")
                ],
                "elements": [{"name": "line", "ram_mw": 100, "ptdf": {"A": 0.6, "B": 0.2}} | line],
            }
        )
    )


def by_border(result, key):
    return {row.source + row.target: figure for row in result.allocations if (figure := getattr(row, key)[0])}


def zone_prices(result, product="up"):
    return [result.prices[zone][product][0] for zone in "ABC"]


def test_the_three_zones():
    result = clear(network())
    assert (result.cost, result.accepted) == (1202, {"A": [15], "B": [35]})
    assert by_border(result, "mw") == {"AC": 15, "BC": 5}
    [line] = result.elements
    assert (line.mw, line.raised_mw, line.percent, line.shadow_price) == ([10], [0], [10], [50])
    assert by_border(result, "flow_based_price") == {"AB": 20, "AC": 30, "BC": 10}
    assert by_border(result, "flow_based_amount") == {"AC": 450, "BC": 50}
    # The borders have room, but load a full element. The TSOs share what the zones' prices leave.
    assert zone_prices(result) == [10, 30, 30]
    assert by_border(result, "congestion_income") == {"AC": 15 * 20}
    assert result.tso_net == {"TSO-A": 150 + 150, "TSO-B": 150, "TSO-C": -450}
    assert read_result(to_json(result)) == result


def test_downward_capacity_loads_the_opposite_direction():
    assert clear(network(product="down")).accepted == {"A": [50]}
    result = clear(network(product="down", ptdf={"A": -0.6, "B": -0.2}))
    assert (by_border(result, "mw"), result.elements[0].shadow_price) == ({"CA": 15, "CB": 5}, [50])


@pytest.mark.parametrize("ram_mw", [1000, None])
def test_an_element_with_room_changes_nothing(ram_mw):
    case = network(ram_mw=ram_mw)
    result, without = clear(case), clear(replace(case, elements=[]))
    assert (result.accepted, result.tso_lines) == (without.accepted, without.tso_lines)
    assert (result.elements[0].shadow_price, by_border(result, "flow_based_price")) == ([0], {})
    assert "flow_based" not in to_json(without)


def test_an_element_is_full_once_a_whole_mw_does_not_fit():
    # Of 10.1 MW of room, 0.1 MW are left, which carry no whole MW.
    result = clear(network(ram_mw=101))
    assert (result.cost, zone_prices(result), result.elements[0].shadow_price) == (1202, [10, 30, 30], [50])


def test_the_limit_rises_only_as_far_as_demand_needs():
    # Without C's own bid, its 20 MW load the line with at least 4 MW, beside 8 MW of the earlier market.
    [line] = clear(network(asks=[("A", 10), ("B", 30)], reserved_mw=8)).elements
    assert (line.mw, line.raised_mw, line.percent) == ([4], [2], [12])
    result = clear(network(asks=[("A", 10), ("B", 30)], reserved_mw=17.5))
    assert (result.shortfall, result.elements[0].percent) == ({"up": [8]}, [Decimal("19.9")])


def test_a_yes_or_no_choice_stays_fixed_for_the_shadow_price():
    # B cannot give less than its 35 MW, so more room on the line would save nothing.
    result = clear(network(bid_terms={"B": {"mw": 35, "indivisible": True}}))
    assert (result.cost, result.elements[0].shadow_price) == (1202, [0])


def test_at_a_corner_the_shadow_price_is_what_more_room_would_save():
    # With 4 MW, C's 20 MW from B fill the line. Less room would cost 99.50 per MW, and more saves 50.
    assert clear(network(ram_mw=40)).elements[0].shadow_price == [50]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ({"ptdf": {"D": 1}}, r"elements\[0\]: area 'D' is not among"),
        ({"ptdf": {"A": -1.5}}, "ptdf.A -1.5 is not from -1 to 1"),
        ({"ptdf": {"A": 0.123456}}, "not in steps of 0.00001"),
        ({"ptdf": {"A": [0.1, 0.2]}}, "ptdf.A has 2 values for 1 periods"),
        ({"ptdf": {}}, "ptdf names no area"),
        ({"ram_mw": -1}, "ram_mw -1 is not from 0"),
        ({"name": " "}, "name is empty"),
        ({"limit_percent": 21}, "limit_percent 21 is above max_percent 20"),
        ({"reservedMW": 2}, "is it 'reserved_mw' misspelt"),
    ],
)
def test_a_bad_element_is_named(line, message):
    with pytest.raises(CaseError, match=message):
        clear(network(**line))


def test_names_are_unique_and_other_rulebooks_have_no_elements():
    case = network()
    with pytest.raises(CaseError, match=r"elements\[1\]: elements\[0\] has the same name"):
        clear(replace(case, elements=case.elements * 2))
    with pytest.raises(CaseError, match="elements: the rules fcr-cooperation have none"):
        clear(replace(case, rules="fcr-cooperation"))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"mw": [Decimal(9)]}, "the load of element 'line'"),
        ({"raised_mw": [Decimal(1)]}, "raised_mw of element"),
        ({"percent": [Decimal(11)]}, "percent of element"),
        ({"shadow_price": [Decimal(-50)]}, "needs a shadow price from 0"),
        ({"shadow_price": [Decimal(51)]}, "the flow-based price of A>B"),
        ({"name": "other"}, "the list of elements"),
    ],
)
def test_the_verifier_works_the_figures_out_again(change, message):
    result = clear(network())
    with pytest.raises(Rejected, match=message):
        verify(network(), replace(result, elements=[replace(result.elements[0], **change)]))


@pytest.mark.parametrize(
    ("cleared_as", "checked_as", "message"),
    [
        ({}, {"ram_mw": 45}, "loaded above its ceiling"),
        ({}, {"ram_mw": 90}, "an element's limit is raised, although local bid"),
        ({}, {"ram_mw": 106}, "the price of up in A"),
        ({"ram_mw": 0, "asks": [("A", 10)]}, {"ram_mw": 2, "asks": [("A", 10)]}, "could fill the shortfall"),
    ],
)
def test_the_verifier_holds_a_selection_to_the_elements(cleared_as, checked_as, message):
    with pytest.raises(Rejected, match=message):
        verify(network(**checked_as), clear(network(**cleared_as)))


SEEDS = range(14)


@cache
def cleared(seed):
    case = awkward_case("nordic-frr", seed) if seed % 3 else busy_case(seed, bids=24, periods=2, demand_mw=9)
    case = with_elements(case, seed)
    return case, clear(case, gap=0)


@pytest.mark.parametrize("seed", SEEDS)
def test_each_aim_is_that_of_the_plain_model(seed):
    case, result = cleared(seed)
    assert aims_reached(case, result) == best_aims(case)
    assert clear(replace(case, elements=case.elements[::-1], bids=case.bids[::-1]), gap=0) == result


def test_the_seeds_raise_elements_and_price_them():
    rows = [row for seed in SEEDS for row in cleared(seed)[1].elements]
    assert any(any(row.raised_mw) for row in rows)
    assert any(any(row.shadow_price) for row in rows)


@pytest.mark.parametrize("seed", [0, 3, 6])
def test_a_forced_bid_counts_raised_elements(seed):
    case, result = cleared(seed)
    bid = next(bid for bid in case.bids if bid.id not in result.accepted and bid.mw <= 5)
    found, (unmet, raised, cost) = force(case, bid.id, gap=0), best_aims(case, forced=bid.id, aims=AIMS[:3])
    assert (found.unmet_mw, found.raised_mw) == (unmet, raised)
    assert abs(found.cost - euros(case, cost)) <= Decimal("0.005")


@pytest.mark.parametrize("gap", [0, 0.02])
@pytest.mark.parametrize("seed", [0, 3, 6, 9])
def test_the_reductions_keep_the_optimum_and_a_true_bound(seed, gap, monkeypatch):
    case, best = cleared(seed)
    monkeypatch.setattr(selection, "_ALWAYS_EXACT_BIDS", 0)
    monkeypatch.setattr(periods, "_CORE_SIZE", 8)
    monkeypatch.setattr("clearing.cuts._CORE_PER_PRICE", 1)
    found, least = aims_of(clear(case, gap=gap)), aims_of(best)
    assert (found.unmet_mw, found.raised_mw) == (least.unmet_mw, least.raised_mw)
    assert (
        found.bound <= least.cost <= found.cost <= found.bound + Decimal(gap) * found.cost + Decimal("0.01")
    )


@pytest.mark.parametrize("seed", [0, 3])
def test_a_search_that_runs_out_of_time_hands_in_a_rough_selection(seed, monkeypatch):
    def too_slow(*_):
        raise OutOfTime

    case, best = cleared(seed)
    assert clear(case, gap=0, time_limit=600) == best
    monkeypatch.setattr(selection._Search, "_least_cost", too_slow)
    found, least = aims_of(clear(case, time_limit=600)), aims_of(best)
    assert (found.unmet_mw, found.raised_mw, found.cut_short) == (least.unmet_mw, least.raised_mw, True)
    assert found.bound <= least.cost <= found.cost
