"""The runbook's backup and restore, with its own commands."""

import subprocess
from hashlib import sha256

from django.db import connection

from drills import traps
from drills.checks import require
from drills.market import Market
from drills.recipes import runbook
from marketportal.accounts.models import User
from marketportal.api.models import IdempotencyKey, Token
from marketportal.auctions.models import AreaResult, Run
from marketportal.bids.models import Bid, Submission
from marketportal.obligations.models import Obligation
from settlement.models import Invoice, IssuedFile, StoredLines

# The tables that no periodic task changes meanwhile.
_COMPARED = (
    User,
    Token,
    IdempotencyKey,
    Submission,
    Bid,
    AreaResult,
    Obligation,
    Invoice,
    StoredLines,
    IssuedFile,
)


def restore(market: Market) -> str:
    """A backup is taken during a clearing. Then the database is lost, and the backup restored."""
    installation, settled = market.installation, market.auction_with_bids()
    market.set_gate(settled)
    market.check_outcome(settled)
    clearing, still_open = market.auction_with_bids(), market.auction_with_bids()

    def follow_runbook(program: str) -> None:
        line = runbook(program)
        done = subprocess.run(line, shell=True, env=installation.environment, cwd=installation.folder)
        require(done.returncode == 0, f"`{line}` succeeds")

    with traps.trap(traps.solving(clearing)) as held:
        market.set_gate(clearing)
        held.catch()
        before = _contents()
        follow_runbook("pg_dump")
    installation.stop()
    connection.close()
    installation.lose_database()
    require(not connection.introspection.table_names(), "the database is empty")
    follow_runbook("pg_restore")
    installation.set_up()
    require(_contents() == before, "people, bids, results and invoices are back, byte for byte")
    require(clearing.runs.get().state == Run.State.RUNNING, "the backup holds a run that was under way")
    installation.start()
    installation.wait_until_healthy()
    market.hurry_lost_run(clearing)
    bidder = market.bidders[0]
    require(bidder.upload(bidder.bids(still_open, batch="after ")).acknowledged, "logins and bidding work")
    market.set_gate(still_open)
    market.check_outcome(clearing, failed_runs=1)
    market.check_outcome(still_open)
    return (
        f"{Bid.objects.count():,} bids and {Invoice.objects.count()} invoices. The broken-off run was redone."
    )


def _contents() -> str:
    digest = sha256()
    with connection.cursor() as cursor:
        for model in _COMPARED:
            cursor.execute(f"SELECT md5(r::text) FROM {model._meta.db_table} r ORDER BY 1")
            digest.update(repr(cursor.fetchall()).encode())
    return digest.hexdigest()
