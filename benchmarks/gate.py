"""From gate closure to a stored, final result for 20,000 bids, beside `manage.py clear` on the same case."""

import time
from argparse import ArgumentParser
from pathlib import Path

from benchmarks.clearing.race import run
from benchmarks.scratch import scratch_portal


def _measure(folder: Path, *, seed: int) -> None:
    from benchmarks.full_auction import build
    from marketportal.auctions.gate import close_gate
    from marketportal.auctions.models import Run
    from marketportal.auctions.runs import clear_auction

    auction = build(seed=seed)
    began, cpu = time.perf_counter(), time.process_time()
    close_gate(auction, now=auction.gate_closes_at)
    # Past its deadline the result waits for no approval.
    clear_auction(auction, in_child_process=True, clock=lambda: auction.results_due_at)
    portal, cpu = time.perf_counter() - began, time.process_time() - cpu

    case = folder / "case.json"
    case.write_text(Run.final_of(auction).case_json, encoding="utf-8")
    command = run("manage.py", "clear", case, "--out-dir", folder).seconds
    print(f"{auction.bids.count():,} bids, and {auction.obligations.count():,} obligations.")
    print(f"The portal takes {portal:.1f} s, with {cpu:.1f} s of CPU time outside the clearing.")
    print(f"`manage.py clear` takes {command:.1f} s, which is {portal - command:.1f} s less.")


def main() -> None:
    parser = ArgumentParser(prog="python -m benchmarks.gate", description=__doc__)
    parser.add_argument("--seed", type=int, default=1, help="of the made-up day (default: %(default)s)")
    seed = parser.parse_args().seed
    with scratch_portal() as folder:
        _measure(folder, seed=seed)


if __name__ == "__main__":
    main()
