import os
import sys
from pathlib import Path

import pytest

from marketportal.auctions import solving

CASE = (Path(__file__).parents[1] / "clearing/examples/coop-common-price.json").read_text()


@pytest.fixture
def hanging(monkeypatch):
    """A solver that names its process as its stage, and then ignores its time limit."""
    script = "import os, time; print(os.getpid(), flush=True); time.sleep(600)"
    monkeypatch.setattr(solving, "_COMMAND", [sys.executable, "-c", script])


def test_a_solver_that_overruns_is_stopped(hanging, monkeypatch):
    monkeypatch.setattr(solving, "OVERRUN_SECONDS", 0)
    with pytest.raises(solving.ClearingFailed, match="no result within its 1 s"):
        solving.clear_in_child_process(CASE, time_limit=1, report=lambda stage: None)


def test_a_run_that_nobody_wants_ends_its_process(hanging):
    def report(stage):
        if stage != "starting":
            raise solving.Abandoned(int(stage))

    with pytest.raises(solving.Abandoned) as abandoned:
        solving.clear_in_child_process(CASE, time_limit=300, report=report)
    with pytest.raises(ProcessLookupError):
        os.kill(abandoned.value.args[0], 0)


def test_the_childs_fault_is_passed_on():
    with pytest.raises(solving.ClearingFailed, match="periods"):
        solving.clear_in_child_process(
            CASE.replace('"periods"', '"p"'), time_limit=60, report=lambda stage: None
        )
