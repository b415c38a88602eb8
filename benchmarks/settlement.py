"""Settles a month of all five auctions, and a quarter of such a month: `python -m benchmarks.settlement`.

Each step runs in a process of its own on a scratch SQLite database, so that its peak memory is its own.
"""

import resource
import sys
import time
from datetime import UTC, date, datetime
from typing import NamedTuple

from benchmarks.scratch import own_processes, scratch_portal

DAYS = {date(2027, 1, 1): 31, date(2027, 2, 1): 8}  # by month
_NOW = datetime(2027, 3, 2, tzinfo=UTC)


class Measure(NamedTuple):
    invoices: int
    lines: int
    drafting_s: float
    issuing_s: float
    wall_s: float
    peak_mb: float


def _build() -> dict[str, int]:
    from benchmarks.busy_days import build

    return build(DAYS)


def _settle(month: date) -> Measure:
    """What the task and then each TSO's finance do: draft, and issue everything with its workbook."""
    from marketportal.accounts.models import Role, User
    from marketportal.markets.models import Market
    from settlement.drafting import draft_month
    from settlement.issuing import issue_invoices
    from settlement.models import Drafting, Invoice
    from settlement.reconciliation import reconcile

    began, started = time.perf_counter(), time.process_time()
    drafts = [draft for market in Market.objects.all() for draft in draft_month(market, month, now=_NOW)]
    drafted = time.process_time()
    for user in User.objects.filter(role=Role.FINANCE):
        own = {draft.pk: draft.digest for draft in drafts if draft.issuer == user.company}
        issue_invoices(own, by=user, now=_NOW)
    issued, wall = time.process_time(), time.perf_counter() - began
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    invoices = Invoice.objects.filter(month=month, status=Invoice.Status.ISSUED)
    checks = [reconcile(drafting) for drafting in Drafting.objects.filter(month=month)]
    if invoices.count() != len(drafts) or not all(check.adds_up and check.agrees for check in checks):
        raise RuntimeError("the month is not settled")
    lines = sum(len(invoice.lines) for invoice in invoices.iterator(1))
    return Measure(len(drafts), lines, drafted - started, issued - drafted, wall, peak)


def main() -> None:
    with scratch_portal(), own_processes() as process:
        print("Accepted bids a day:", process.submit(_build).result())
        month, part = measures = list(process.map(_settle, DAYS))
    print("days  invoices    lines  CPU s drafting  CPU s issuing  wall s  peak MB")
    for days, measure in zip(DAYS.values(), measures, strict=True):
        print("{:4} {:9} {:8} {:15.1f} {:14.1f} {:7.1f} {:8.0f}".format(days, *measure))
    cpu = (month.drafting_s + month.issuing_s) / (part.drafting_s + part.issuing_s)
    print(f"{month.lines / part.lines:.1f} times the lines take {cpu:.1f} times the CPU time.")


if __name__ == "__main__":
    main()
