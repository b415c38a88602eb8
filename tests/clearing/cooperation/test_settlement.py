from datetime import date
from decimal import Decimal

import pytest

from clearing.cooperation.auction import clear
from tests.clearing.cooperation.cases import bid, case, limit, random_case

# A imports 6 MW at its import limit, B exports 5 MW at its export limit, and C sets the CBMP.
DEMAND = {"A": 10, "B": 10, "C": 10}
BIDS = [bid("a", "A", 20, 50), bid("b", "B", 20, 10), bid("c", "C", 20, 20)]
LIMITS = [limit("A", low=4), limit("B", high=15)]


def amounts(result, kind):
    return {line.place: line.amount for line in result.tso_lines if line.kind == kind}


def unmet(result):
    return {area: row["fcr"][0] for area, row in result.unmet_demand.items()}


def test_from_2026_net_positions_are_settled_at_the_cbmp():
    result = clear(case(DEMAND, BIDS, LIMITS, day=date(2026, 1, 1)))
    assert amounts(result, "net_position") == {"A": -120, "B": 100, "C": 20}
    assert amounts(result, "pool") == {}
    assert result.bsp_payments == {"A-bsp": 200, "B-bsp": 150, "C-bsp": 220}


def test_before_2026_they_are_settled_at_local_prices_and_the_rest_is_shared():
    result = clear(case(DEMAND, BIDS, LIMITS, day=date(2025, 12, 31)))
    assert amounts(result, "net_position") == {"A": -300, "B": 50, "C": 20}
    assert amounts(result, "pool") == {"A": 115, "B": Decimal("95.83"), "C": Decimal("19.17")}
    assert result.tso_net == {"TSO A": -185, "TSO B": Decimal("145.83"), "TSO C": Decimal("39.17")}


def test_a_missed_core_share_is_borne_by_its_block_and_the_rest_by_demand():
    result = clear(case({"A": 10, "B": 30}, [bid("a", "A", 1, 5), bid("b", "B", 29, 5)], [limit("A", low=3)]))
    assert unmet(result) == {"A": 2 + 2, "B": 6}
    assert amounts(result, "net_position") == {"A": -25, "B": 25}


def test_no_demand_falls_below_zero():
    result = clear(case({"A": 1, "B": 10}, [bid("b", "B", 20, 5)], [limit("A", low=4)]))
    assert unmet(result) == {"A": 1, "B": 3}


@pytest.mark.parametrize("seed", range(60))
def test_the_lines_add_up_to_zero_and_the_whole_shortfall_is_placed(seed):
    auction = random_case(seed, bids=12, demand_mw=9)
    result = clear(auction)
    assert sum(line.amount for line in result.tso_lines) == 0
    assert sum(unmet(result).values()) == min(result.shortfall["fcr"][0], sum(d.mw for d in auction.demand))
