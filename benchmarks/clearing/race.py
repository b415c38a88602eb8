"""Time `manage.py clear` beside the textbook model, each as a whole process, and print a Markdown table."""

import argparse
import os
import signal
import subprocess
import sys
import time
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from statistics import geometric_mean
from tempfile import TemporaryDirectory
from threading import Timer
from typing import NamedTuple

import msgspec

from benchmarks.clearing.days import DAYS, FULL_DAYS, write_day
from clearing.engine import DEFAULT_GAP

_ROOT = Path(__file__).resolve().parents[2]
_ROUNDING = 0.011  # the product states cost and bound to the cent


class Run(NamedTuple):
    seconds: float
    peak_mb: float
    finished: bool


class Outcome(msgspec.Struct):
    cost: float
    bound: float
    unmet_mw: float


class _Result(msgspec.Struct):
    cost: float
    bound: float
    shortfall: dict[str, list[float]]


def run(*arguments: str | Path, cap_seconds: float | None = None) -> Run:
    start = time.perf_counter()
    with subprocess.Popen([sys.executable, *arguments], cwd=_ROOT, stdout=subprocess.DEVNULL) as process:
        # The solver's own time limit can be overrun, so the process is ended instead.
        timer = Timer(cap_seconds or 0, os.kill, (process.pid, signal.SIGALRM))
        try:
            if cap_seconds is not None:
                timer.start()
            _, status, usage = os.wait4(process.pid, 0)
        finally:
            timer.cancel()
    seconds, code = time.perf_counter() - start, os.waitstatus_to_exitcode(status)
    if code not in (0, -signal.SIGALRM):
        raise subprocess.CalledProcessError(code, process.args)
    unit_bytes = 1 if sys.platform == "darwin" else 1024
    return Run(seconds, usage.ru_maxrss * unit_bytes / 1e6, finished=not code)


def fault(ours: Outcome, textbook: Outcome | None) -> str | None:
    """Each side's cost is within the gap of its bound, so they agree if neither undercuts the other's."""
    if ours.cost - ours.bound > DEFAULT_GAP * ours.cost + _ROUNDING:
        return f"the cost {ours.cost} is not within the gap of its bound {ours.bound}"
    if textbook is None:
        return None
    if round(ours.unmet_mw, 1) != round(textbook.unmet_mw, 1):
        return f"{ours.unmet_mw:.1f} MW is unmet, against {textbook.unmet_mw:.1f} MW"
    if max(ours.bound, textbook.bound) > min(ours.cost, textbook.cost) + _ROUNDING:
        return f"the cost is {ours.cost}, against {textbook.cost:.2f}"
    return None


def _race(path: Path, *, cap_seconds: float) -> tuple[Run, Run, str | None]:
    ours = run("manage.py", "clear", path, "--out-dir", path.parent)
    textbook = run("-m", "benchmarks.clearing.baseline", path, cap_seconds=cap_seconds)
    result = msgspec.json.decode(path.with_suffix(".result.json").read_bytes(), type=_Result)
    outcome = Outcome(result.cost, result.bound, sum(map(sum, result.shortfall.values())))
    expected = None
    if textbook.finished:
        expected = msgspec.json.decode(path.with_suffix(".baseline.json").read_bytes(), type=Outcome)
    return ours, textbook, fault(outcome, expected)


def _arguments(argv: Sequence[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.clearing", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="DAY", help=f"all by default: {', '.join(DAYS)}")
    parser.add_argument("--seed", type=int, default=1, help="of the made-up days (default: %(default)s)")
    parser.add_argument(
        "--cap", type=float, default=300, help="seconds that the textbook model gets (default: %(default)s)"
    )
    parser.add_argument("--scale", type=float, default=1, help="times the bids and demand (default: 1)")
    args = parser.parse_args(argv)
    if unknown := [name for name in args.names if name not in DAYS]:
        parser.error(f"there is no day {unknown[0]!r}; choose from {', '.join(DAYS)}")
    if not (args.cap > 0 and args.scale > 0):
        parser.error("--cap and --scale must be above 0")
    return args


def main(argv: Sequence[str]) -> int:
    """The exit status is 1 if a result disagrees with the textbook model's."""
    args, status, full_days = _arguments(argv), 0, []
    print("| Day | Bids | Ours, s | Textbook, s | Ratio | Ours, MB | Textbook, MB | Costs |")
    print("|---|--:|--:|--:|--:|--:|--:|---|")
    for name in args.names or DAYS:
        with TemporaryDirectory() as folder:
            path = Path(folder, f"{name}.json")
            # A child's peak memory starts at its parent's, so the day is made in another process.
            with ProcessPoolExecutor(1) as pool:
                bids = pool.submit(write_day, name, path, seed=args.seed, scale=args.scale).result()
            ours, textbook, why = _race(path, cap_seconds=args.cap)
        ratio, over = textbook.seconds / ours.seconds, "" if textbook.finished else "> "
        costs = f"WRONG: {why}" if why else "agree" if textbook.finished else "not compared"
        print(
            f"| {name} | {bids:,} | {ours.seconds:.1f} | {over}{textbook.seconds:.1f} | {over}{ratio:.1f} "
            f"| {ours.peak_mb:.0f} | {over}{textbook.peak_mb:.0f} | {costs} |",
            flush=True,
        )
        status |= why is not None
        if name in FULL_DAYS:
            full_days.append((ratio, over))
    if full_days:
        ratios, overs = zip(*full_days, strict=True)
        print(f"\nGeometric mean of the full days' ratios: {max(overs)}{geometric_mean(ratios):.1f}")
    return status
