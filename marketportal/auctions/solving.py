"""Runs `manage.py clear` as a child process, which can be stopped whatever the solver is doing."""

import os
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from django.conf import settings

from clearing.files import read_result
from clearing.result import Result

# For the start of the process, for the solver's own overrun, and for pricing and verifying what it found.
OVERRUN_SECONDS = 30
_REPORT_SECONDS = 1
_COMMAND = [sys.executable, "-m", "clearing"]


class Abandoned(Exception):
    """Nobody wants this run's result any more."""


class ClearingFailed(RuntimeError):
    pass


def clear_in_child_process(case_json: str, *, time_limit: int, report: Callable[[str], None]) -> Result:
    """`report` is told the stage every second. If it raises, the clearing ends."""
    with TemporaryDirectory(prefix="marketportal-") as name:
        case, stages, errors = (Path(name, file) for file in ("case.json", "stages", "errors"))
        case.write_text(case_json, encoding="utf-8")
        with stages.open("w") as stdout, errors.open("w") as stderr:
            child = subprocess.Popen(
                [*_COMMAND, case.name, "--out-dir=.", f"--time-limit={time_limit}", "--progress"],
                cwd=name,
                env=os.environ | {"PYTHONPATH": str(settings.PACKAGE_DIR.parent)},
                stdout=stdout,
                stderr=stderr,
            )
        deadline = time.monotonic() + time_limit + OVERRUN_SECONDS
        try:
            while child.poll() is None:
                if time.monotonic() > deadline:
                    raise ClearingFailed(f"The clearing found no result within its {time_limit} s.")
                report(["starting", *stages.read_text().splitlines()][-1])
                with suppress(subprocess.TimeoutExpired):
                    child.wait(_REPORT_SECONDS)
        finally:
            child.kill()
            child.wait()
        if child.returncode:
            cause = errors.read_text().replace(f"{case.name}: ", "").strip()
            raise ClearingFailed(cause or f"The clearing was ended with status {child.returncode}.")
        return read_result(case.with_suffix(".result.json").read_bytes())
