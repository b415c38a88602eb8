from decimal import Decimal
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

from clearing.money import CENT, bsp_payments, cents, share, tso_net
from clearing.result import Award, TsoLine
from tests.clearing.samples import example


@pytest.mark.parametrize(
    ("amount", "rounded"),
    [("0.005", "0.01"), ("0.025", "0.03"), ("-0.025", "-0.03"), ("0.0049", "0.00"), ("-0.004", "0.00")],
)
def test_halves_round_away_from_zero_and_zero_has_no_sign(amount, rounded):
    assert str(cents(Decimal(amount))) == rounded


def test_the_largest_remainder_gets_the_odd_cent_and_then_the_first_name():
    one, two = Decimal(1), Decimal(2)
    assert share(one, {"a": one, "b": two}) == {"a": Decimal("0.33"), "b": Decimal("0.67")}
    assert share(-CENT, {"b": one, "a": one}) == {"a": -CENT, "b": 0}
    assert share(Decimal(5), {"b": one, "a": one}, unit=one) == {"a": 3, "b": 2}


@settings(derandomize=True, deadline=None)
@given(
    st.integers(-(10**9), 10**9),
    st.dictionaries(st.text("abc"), st.integers(0, 500).map(Decimal)).filter(lambda w: any(w.values())),
)
def test_shares_add_up_and_each_is_within_a_cent_of_its_proportion(count, weights):
    parts = share(count * CENT, weights)
    assert sum(parts.values()) == count * CENT
    for name, weight in weights.items():
        assert abs(int(parts[name] * 100) - Fraction(count * int(weight), int(sum(weights.values())))) < 1


def test_nothing_can_be_shared_without_weights():
    assert share(Decimal(0), {"a": Decimal(0)}) == {"a": 0}


@pytest.mark.parametrize(("amount", "weight", "cause"), [("1", 0, "no weight"), ("0.015", 1, "whole number")])
def test_a_share_that_would_lose_money_is_refused(amount, weight, cause):
    with pytest.raises(ValueError, match=cause):
        share(Decimal(amount), {"a": Decimal(weight)})


def test_payments_add_up_by_bsp():
    case = example("coop-common-price", {"bids.2.bsp": "BE-b"})
    awards = [Award(bid, 0, Decimal(1), Decimal(2), Decimal(2)) for bid in "abc"]
    assert bsp_payments(case, awards) == {"AT-a": 2, "BE-b": 4}


def test_a_line_counts_against_its_counterparty_and_every_tso_has_a_net():
    case = example("coop-internal-limit")
    labels = {"kind": "exchange", "place": "AT", "product": "fcr", "period": 0, "rule": ""}
    line = TsoLine(tso="AT", counterparty="DE", mw=None, price=None, amount=Decimal(5), **labels)
    assert tso_net(case, [line, replace(line, counterparty=None)]) == {"AT": 10, "DE": -5, "Energinet": 0}
