import pytest

from benchmarks.clearing import baseline
from benchmarks.clearing.days import DAYS, write_day
from benchmarks.clearing.race import Outcome, fault, main
from clearing.engine import clear
from clearing.files import read_case
from clearing.validation import validate


def test_the_command_races_a_tiny_day(capsys):
    assert main(["nordic-fcr", "--scale", "0.01", "--seed", "3"]) == 0
    _, _, row, _, mean = capsys.readouterr().out.splitlines()
    assert row.startswith("| nordic-fcr | 60 |")
    assert row.endswith("| agree |")
    assert mean.startswith("Geometric mean")


def test_a_textbook_model_past_its_cap_is_stopped_and_marked(capsys):
    assert main(["nordic-fcr", "--scale", "0.01", "--cap", "0.01"]) == 0
    printed = capsys.readouterr().out
    assert "| not compared |" in printed
    assert "ratios: > " in printed


def tiny(name, folder, *, bids):
    write_day(name, folder / "day.json", seed=1, scale=bids / DAYS[name].bids)
    return read_case((folder / "day.json").read_bytes())


@pytest.mark.parametrize("name", DAYS)
def test_each_day_is_a_valid_case_that_its_seed_fixes(name, tmp_path):
    case = tiny(name, tmp_path, bids=100)
    validate(case)
    assert case == tiny(name, tmp_path, bids=100)


@pytest.mark.parametrize("name", ["fcr-cooperation-equal", "nordic-fcr-shortage", "mfrr"])
def test_the_textbook_model_agrees_with_the_product(name, tmp_path):
    case = tiny(name, tmp_path, bids=60)
    result = clear(case)
    unmet_mw = sum(map(sum, result.shortfall.values()))
    ours = Outcome(float(result.cost), float(result.bound), float(unmet_mw))
    assert fault(ours, Outcome(**baseline.clear(case))) is None


@pytest.mark.parametrize(
    ("ours", "cause"),
    [
        (Outcome(1001, 1001, 0), "the cost is 1001"),
        (Outcome(999, 999, 0), "the cost is 999"),
        (Outcome(1000, 999, 0), "not within the gap"),
        (Outcome(1000, 1000, 0.1), "0.1 MW is unmet"),
    ],
)
def test_a_disagreement_is_named(ours, cause):
    assert cause in fault(ours, Outcome(1000, 999.95, 0))
