import json
import subprocess
import sys
from pathlib import Path

import pytest

from clearing import cli, engine
from clearing.cooperation import auction
from clearing.solver import SolverError
from clearing.verifier import Rejected
from tests.clearing.samples import EXAMPLES, document, edited

COOP, FRR = EXAMPLES / "coop-common-price.json", EXAMPLES / "frr-congested.json"


@pytest.fixture
def out(tmp_path):
    return tmp_path / "new" / "results"


def run(out, *arguments):
    return cli.main([*map(str, arguments), "--out-dir", str(out)])


def written(out):
    return sorted(path.name for path in out.iterdir())


def failing(error):
    def fail(*args, **kwargs):
        raise error

    return fail


def test_manage_py_clears_without_django(out):
    manage = Path(__file__).parents[2] / "manage.py"
    command = [sys.executable, "-X", "importtime", manage, "clear", COOP, "--out-dir", out]
    imports = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert json.loads((out / "coop-common-price.result.json").read_text())["cost"] == 460
    assert "django" not in imports


def test_bad_cases_are_named_and_the_others_clear(tmp_path, out, capsys):
    bad, absent = tmp_path / "bad.json", tmp_path / "absent.json"
    bad.write_text(json.dumps(edited(document(COOP.stem), {"bids.0.mw": -1, "bids.2.area": "XX"})))

    assert run(out, bad, absent, EXAMPLES, FRR) == 1

    assert written(out) == ["frr-congested.result.json"]
    errors = capsys.readouterr().err.splitlines()
    assert errors[0] == f"{bad}: bids[0] (id 'a'): mw -1 is not from 1 to 1,000,000"
    assert [error.split(": ")[0] for error in errors] == [str(bad), str(bad), str(absent), str(EXAMPLES)]


def test_a_case_that_turns_bad_loses_its_old_result(tmp_path, out):
    case = tmp_path / "day.2026-03-02.json"
    case.write_bytes(COOP.read_bytes())
    assert (run(out, case), written(out)) == (0, ["day.2026-03-02.result.json"])
    case.write_text("{")
    assert (run(out, case), written(out)) == (1, [])


def test_a_solver_failure_costs_only_its_own_case(out, capsys, monkeypatch):
    monkeypatch.setattr(auction, "clear", failing(SolverError("out of memory")))
    assert (run(out, COOP, FRR), written(out)) == (1, ["frr-congested.result.json"])
    assert capsys.readouterr().err == f"{COOP}: the clearing failed: SolverError: out of memory\n"


def test_a_rejected_result_is_not_written(out, capsys, monkeypatch):
    monkeypatch.setattr(engine, "verify", failing(Rejected("a price is wrong")))
    assert (run(out, COOP), written(out)) == (1, [])
    assert "the verifier rejected the result: a price is wrong" in capsys.readouterr().err


def test_a_full_disk_leaves_no_half_of_a_result(out, capsys, monkeypatch):
    def write_half(path, text, encoding):
        path.write_bytes(text[:20].encode())
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(Path, "write_text", write_half)
    assert (run(out, COOP), written(out)) == (1, [])
    assert "No space left on device" in capsys.readouterr().err


def test_two_cases_with_one_name_are_both_refused(tmp_path, out, capsys):
    twin = tmp_path / COOP.name
    twin.write_bytes(FRR.read_bytes())
    assert (run(out, COOP, twin, FRR), written(out)) == (1, ["frr-congested.result.json"])
    assert capsys.readouterr().err.startswith(f"{COOP} and {twin}: each would be written to")


def test_one_file_given_twice_is_one_case(out):
    assert run(out, COOP, EXAMPLES / ".." / "examples" / COOP.name) == 0


def test_a_file_cannot_be_the_folder_for_results(capsys):
    assert run(FRR, COOP) == 1
    assert "cannot be the folder for results" in capsys.readouterr().err


@pytest.mark.parametrize("gap", ["-0.1", "1.5", "nan", "inf", "1%"])
def test_a_bad_gap_is_refused_before_anything_is_written(out, capsys, gap):
    with pytest.raises(SystemExit, match="2"):
        run(out, COOP, f"--gap={gap}")
    assert f"{gap!r} is not a number from 0 to 1" in capsys.readouterr().err
    assert not out.exists()
