"""Clear auctions: case files in, result files out."""

import argparse
import gc
import os
import sys
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import NoReturn

from clearing.case import Case, CaseError
from clearing.engine import DEFAULT_GAP, check_gap, check_time_limit, clear
from clearing.files import MAX_CASE_BYTES, read_case, to_json
from clearing.result import Result
from clearing.verifier import Rejected
from clearing.watch import OutOfTime


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("cases", nargs="+", type=Path, metavar="CASE", help="a case file, NAME.json")
    parser.add_argument(
        "--out-dir", required=True, type=Path, metavar="DIR", help="where NAME.result.json is written"
    )
    parser.add_argument(
        "--gap",
        type=partial(_number, check_gap, "a number from 0 to 1"),
        default=DEFAULT_GAP,
        metavar="G",
        help="the relative distance from cost to bound at which the search may stop (default: %(default)s)",
    )
    parser.add_argument(
        "--time-limit",
        type=partial(_number, check_time_limit, "a number of seconds above 0"),
        metavar="SECONDS",
        help="for each case: stop searching then, and hand in the best result so far (default: none)",
    )
    parser.add_argument("--progress", action="store_true", help="print each stage as it starts")


def clear_files(
    cases: Sequence[Path],
    *,
    out_dir: Path,
    gap: float,
    time_limit: float | None = None,
    progress: bool = False,
) -> int:
    """Clear each case, name the bad ones, and return the exit status."""
    report = partial(print, flush=True) if progress else None
    clearing = partial(clear, gap=gap, time_limit=time_limit, progress=report)
    try:
        out_dir.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        print(f"{out_dir}: cannot be the folder for results: {error.strerror}", file=sys.stderr)
        return 1
    namesakes: dict[str, dict[str, Path]] = defaultdict(dict)
    for path in cases:
        namesakes[path.stem].setdefault(os.path.realpath(path), path)  # one file given twice is one case
    status = 0
    for name, found in namesakes.items():
        paths = list(found.values())
        try:
            _clear_file(paths, out_dir / f"{name}.result.json", clearing)
        except Exception as error:  # whatever one case does to the solver, the others still clear
            status = 1
            for line in _cause(error).splitlines():
                print(f"{' and '.join(map(str, paths))}: {line}", file=sys.stderr)
    return status


def main(argv: Sequence[str]) -> int:
    parser = argparse.ArgumentParser(prog="clear", description=__doc__)
    add_arguments(parser)
    args = parser.parse_args(argv)
    return clear_files(
        args.cases, out_dir=args.out_dir, gap=args.gap, time_limit=args.time_limit, progress=args.progress
    )


def run(argv: Sequence[str]) -> NoReturn:
    """`main` as a process of its own, which can be tuned for this one job."""
    # No matrix here is dense enough for BLAS threads, and starting them takes longer than a small auction.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Clearing makes many objects and few cycles, so frequent collections would only cost time.
    gc.set_threshold(100_000)
    status = main(argv)
    gc.freeze()  # and so would the last ones, as Python shuts down
    sys.exit(status)


def _number(check: Callable[[float], None], wanted: str, text: str) -> float:
    try:
        check(float(text))
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not {wanted}") from None
    return float(text)


def _clear_file(paths: Sequence[Path], target: Path, clearing: Callable[[Case], Result]) -> None:
    target.unlink(missing_ok=True)  # an earlier run's result must not pass for this one's
    if len(paths) > 1:
        raise CaseError(f"each would be written to {target.name}; rename one, or clear them apart")
    with paths[0].open("rb") as file:
        case = read_case(file.read(MAX_CASE_BYTES + 1))
    result = clearing(case)
    text = to_json(result)
    draft = target.with_name(f".{os.getpid()}.part")
    try:
        draft.write_text(text, encoding="utf-8")
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
    if result.cut_short:
        print(
            f"{paths[0]}: cut short by the time limit: cost {result.cost}, bound {result.bound}",
            file=sys.stderr,
        )


def _cause(error: Exception) -> str:
    if isinstance(error, CaseError | OSError | OutOfTime):
        return str(error)
    if isinstance(error, Rejected):
        return f"the verifier rejected the result: {error}"
    return f"the clearing failed: {type(error).__name__}: {error}"
