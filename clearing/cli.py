"""`manage.py clear`: case files in, result files out."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

from clearing.case import CaseError
from clearing.engine import DEFAULT_GAP, clear
from clearing.files import read_case, to_json
from clearing.verifier import Rejected


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("cases", nargs="+", type=Path, metavar="CASE")
    parser.add_argument("--out-dir", required=True, type=Path, metavar="DIR")
    parser.add_argument("--gap", type=float, default=DEFAULT_GAP, metavar="G")


def clear_files(cases: Sequence[Path], *, out_dir: Path, gap: float) -> int:
    """Clear each case, name the bad ones, and return the exit status."""
    out_dir.mkdir(parents=True, exist_ok=True)
    status = 0
    for path in cases:
        try:
            result = clear(read_case(path.read_bytes()), gap=gap)
            (out_dir / f"{path.stem}.result.json").write_text(to_json(result), encoding="utf-8")
        except (OSError, CaseError, Rejected) as error:
            print(f"{path}: {error}", file=sys.stderr)
            status = 1
    return status


def main(argv: Sequence[str]) -> int:
    parser = argparse.ArgumentParser(prog="clear", description=__doc__)
    add_arguments(parser)
    args = parser.parse_args(argv)
    return clear_files(args.cases, out_dir=args.out_dir, gap=args.gap)
