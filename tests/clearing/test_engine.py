"""The time limit, the stages and a bid forced in, under all three rulebooks."""

import json
from decimal import Decimal
from itertools import count, product

import pytest
from msgspec.structs import replace

from clearing import cli, watch
from clearing.case import CaseError, Limit, at, optional_at
from clearing.cooperation.ties import break_ties
from clearing.engine import clear, force
from clearing.files import to_json
from clearing.forcing import Aims, Impossible, aims_of
from clearing.watch import OutOfTime
from tests.clearing.cooperation import cases as cooperation
from tests.clearing.cooperation.enumeration import Rules
from tests.clearing.nordic_frr.cases import busy_case
from tests.clearing.nordic_frr.plain import AIMS, best_aims, euros
from tests.clearing.samples import example
from tests.clearing.verifier.awkward import awkward_case

AT_ONCE = 1e-9
HALF_A_CENT = Decimal("0.005")


@pytest.fixture(autouse=True)
def _a_slow_machine_has_overtime_enough(monkeypatch):
    monkeypatch.setattr(watch, "OVERTIME_SECONDS", 10**6)


@pytest.mark.parametrize("name", ["coop-common-price", "fcr-second-auction", "frr-sub-area-pay-as-bid"])
def test_each_stage_is_told_once_and_ample_time_changes_nothing(name):
    stages = []
    result = clear(example(name), time_limit=3600, progress=stages.append)
    assert stages == ["selecting", "pricing", "verifying"]
    assert result == clear(example(name))
    assert not result.cut_short


@pytest.mark.parametrize("rules", ["nordic-fcr", "nordic-frr"])
def test_a_result_that_is_cut_short_has_a_true_bound(rules):
    cut_short = 0
    for case in (awkward_case(rules, seed) for seed in range(10)):
        best, hasty = aims_of(clear(case, gap=0)), aims_of(clear(case, gap=0, time_limit=AT_ONCE))
        assert (hasty.unmet_mw, hasty.raised_mw) == (best.unmet_mw, best.raised_mw)
        assert hasty.bound <= best.cost <= hasty.cost
        assert hasty.cut_short or hasty == best
        cut_short += hasty.cut_short
    assert cut_short


def test_a_cooperation_day_out_of_overtime_keeps_its_cheapest_allocation(monkeypatch):
    def late(period, window, best):
        with watch.watching(-2 * watch.OVERTIME_SECONDS):
            return break_ties(period, window, best)

    bids = [cooperation.bid(f"b{n}", "A", 3, 5, whole=True, minute=9 - n) for n in range(4)]
    monkeypatch.setattr("clearing.cooperation.selection.break_ties", late)
    result = clear(cooperation.case({"A": 5}, bids), time_limit=1)
    assert (result.cut_short, result.accepted) == (True, {"b2": [3], "b3": [3]})
    assert (result.bound, result.cost) == (30, 30)


def test_the_first_of_two_searches_stops_halfway_but_may_finish_as_late_as_the_second(monkeypatch):
    monkeypatch.setattr(watch, "monotonic", lambda: 100)
    with watch.watching(20) as whole:
        with watch.half_of_the_time() as half:
            assert (half.ends, half.ends + half.overtime) == (110, 120 + whole.overtime)
            half.cut_short = True
        assert whole.cut_short


def test_the_limit_may_come_at_any_step(monkeypatch):
    case = busy_case(1, bids=220, periods=4)
    best = clear(case)
    excesses = []
    for steps in (1, 6, 12, 24):
        monkeypatch.setattr(watch, "monotonic", count(step=1000).__next__)
        result = clear(case, time_limit=1000 * steps)
        assert result.bound <= best.cost
        assert result.cost >= best.bound
        excesses.append((result.cost - result.bound, result.cut_short))
    assert excesses[0] > excesses[-1]
    assert excesses[0][1]


@pytest.mark.parametrize("name", ["coop-common-price", "frr-congested"])
def test_no_result_in_time_is_a_clear_error(name, monkeypatch):
    monkeypatch.setattr(watch, "OVERTIME_SECONDS", 0)
    with pytest.raises(OutOfTime, match="no result was found within the time limit of 1e-09 s"):
        clear(example(name), time_limit=AT_ONCE)


def test_the_command_names_a_result_that_is_cut_short(tmp_path, capsys):
    path = tmp_path / "day.json"
    path.write_text(to_json(busy_case(1, bids=220)))
    assert cli.main([str(path), f"--out-dir={tmp_path}", f"--time-limit={AT_ONCE}", "--progress"]) == 0
    assert json.loads((tmp_path / "day.result.json").read_text())["cut_short"] is True
    printed = capsys.readouterr()
    assert printed.out.split() == ["selecting", "pricing", "verifying"]
    assert printed.err.startswith(f"{path}: cut short by the time limit: cost ")


@pytest.mark.parametrize("text", ["0", "-1", "nan", "inf", "soon"])
def test_the_command_refuses_a_senseless_time_limit(text, capsys):
    with pytest.raises(SystemExit):
        cli.main(["day.json", "--out-dir=out", f"--time-limit={text}"])
    assert f"{text!r} is not a number of seconds above 0" in capsys.readouterr().err


def test_an_unknown_bid_cannot_be_forced():
    with pytest.raises(CaseError, match="none has the id 'nobody'"):
        force(example("frr-congested"), "nobody")


def test_a_forced_frr_bid_gives_the_plain_models_aims():
    kinds = set()
    for case in (awkward_case("nordic-frr", seed) for seed in range(14)):
        for bid in case.bids[:2]:
            found, best = force(case, bid.id, gap=0), best_aims(case, forced=bid.id, aims=AIMS[:3])
            kinds.add(type(found))
            if best is None:
                assert isinstance(found, Impossible)
            else:
                assert (found.unmet_mw, found.raised_mw, found.bound) == (*best[:2], found.cost)
                assert abs(found.cost - euros(case, best[2])) <= HALF_A_CENT
    assert kinds == {Aims, Impossible}


def test_a_maximum_can_rule_out_a_bid_or_its_pair():
    case = example("frr-linked-up-down")
    up, down = sorted((bid for bid in case.bids if bid.link), key=lambda bid: bid.product, reverse=True)[:2]
    case = replace(case, limits=[Limit([down.area], "down", max_mw=Decimal(0))])
    assert force(case, down.id) == Impossible(
        rule="maximum", reason=f"Its {down.mw} MW exceed the maximum of 0 MW for {down.area}.", period=0
    )
    assert force(case, up.id).rule == "pair"


def test_a_forced_cooperation_bid_gives_the_best_of_all_allocations_that_hold_it():
    rules_broken = set()
    for case in (cooperation.random_case(seed, bids=6) for seed in range(40)):
        rules = Rules(case)
        dearest = max(case.bids, key=lambda bid: bid.price)
        choices = [
            [int(bid.mw)]
            if bid is dearest
            else range(0, int(bid.mw) + 1, int(bid.mw) if bid.indivisible else 1)
            for bid in case.bids
        ]
        best = min(
            (rules.aims(taken)[:2] for taken in product(*choices) if rules.allows(taken)), default=None
        )
        found = force(case, dearest.id)
        if best is None:
            rules_broken.add(found.rule)
        else:
            assert (found.unmet_mw, found.cost, found.bound) == (*best, best[1])
    assert rules_broken == {"maximum", "paradoxical_rejection"}


def test_a_forced_nordic_fcr_bid_gives_the_best_of_all_selections_that_hold_it():
    kinds = set()
    for case in (awkward_case("nordic-fcr", seed) for seed in range(40)):
        bids = [replace(bid, min_length=None) for bid in case.bids[:6]]
        if bids and case.deferred is None:
            case = replace(case, bids=bids)
            selections = product([bids[0]], *([bid, None] for bid in bids[1:]))
            ranks = [_second_auction_aims(case, list(filter(None, taken))) for taken in selections]
            best, found = min(filter(None, ranks), default=None), force(case, bids[0].id, gap=0)
            kinds.add(type(found))
            if best is None:
                assert found.rule == "maximum"
            else:
                assert found.unmet_mw == best[0]
                assert abs(found.cost - best[1]) <= HALF_A_CENT
    assert kinds == {Aims, Impossible}


def _second_auction_aims(case, taken):
    unmet_mw = 0
    for name, period in product(case.products, range(case.periods)):
        new = [(bid.area, bid.mw) for bid in taken if bid.product == name and period in bid.periods]
        old = [
            (e.area, e.mw - e.repurchased_mw) for e in case.earlier if (e.product, e.period) == (name, period)
        ]
        demand_mw = sum(at(row.mw, period) for row in case.demand if row.product == name)
        unmet_mw += max(0, demand_mw - sum(mw for _, mw in new + old))
        for limit in (limit for limit in case.limits if limit.product == name):
            new_mw, old_mw = (sum(mw for area, mw in rows if area in limit.areas) for rows in (new, old))
            if new_mw and (most := optional_at(limit.max_mw, period)) is not None and new_mw + old_mw > most:
                return None
            unmet_mw += max(0, (optional_at(limit.min_mw, period) or 0) - new_mw - old_mw)
    return unmet_mw, sum(bid.mw * bid.price * bid.length for bid in taken) * case.period_minutes / 60
