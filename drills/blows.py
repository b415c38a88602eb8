"""Each drill strikes at a moment that it proves, and then checks the auction's outcome."""

import os
import signal
import subprocess
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime
from threading import Event

from django.utils import timezone

from drills import traps
from drills.checks import PATIENCE_SECONDS, require, until
from drills.market import Market
from drills.traps import cut_connections, trap, waiting_processes
from marketportal.auctions import tasks
from marketportal.auctions.models import Run
from marketportal.markets.models import Auction


def _recovery(market: Market, auction: Auction, struck_at: datetime) -> str:
    return f"Final {(market.wait_for_result(auction) - struck_at).total_seconds():.0f} s after the blow."


def _state(auction: Auction) -> str:
    return Auction.objects.get(pk=auction.pk).state


def kill_clearing(market: Market) -> str:
    """The worker and its solver are killed."""
    auction = market.auction_with_bids()
    with trap(traps.solving(auction)) as held:
        market.set_gate(auction)
        market.installation.kill(held.catch())
        struck_at, run = timezone.now(), auction.runs.get()
        require(run.state == Run.State.RUNNING and run.case_json, "the run had its case, and no result")
    market.installation.start()
    market.hurry_lost_run(auction)
    figures = _recovery(market, auction, struck_at)
    market.check_outcome(auction, failed_runs=1)
    return figures


def kill_publication(market: Market) -> str:
    """A worker is killed while it writes the result, and another while it writes the invoices."""
    auction = market.auction_with_bids()
    with trap(traps.drafting()) as drafting:
        with trap(traps.publishing(auction)) as publishing:
            market.set_gate(auction)
            market.installation.kill(publishing.catch())
            struck_at = timezone.now()
            hidden = _state(auction) == Auction.State.REVIEW and not auction.obligations.exists()
            require(hidden, "nothing of the half-written result shows")
        market.installation.start()
        figures = _recovery(market, auction, struck_at)
        market.ask_for_drafts()
        market.installation.kill(drafting.catch())
    market.installation.start()
    market.check_outcome(auction)
    return figures


def kill_web(market: Market) -> str:
    """The web server is killed with one sheet half sent, one half stored, and one batch committing."""
    auction, half_sent, killed = market.auction_with_bids(), Event(), Event()
    sending, storing, committing = market.bidders[:3]
    unsent, sheet, batch = (
        each.bids(auction, 200, batch=f"{n}-") for n, each in enumerate(market.bidders[:3])
    )

    def pause() -> None:
        half_sent.set()
        killed.wait(PATIENCE_SECONDS)

    with (
        ThreadPoolExecutor(3) as threads,
        trap(traps.storing(auction, bid_ending=" 1-100")) as half_stored,
        trap(traps.committing(committing.trader.company_id)) as at_commit,
    ):
        sent = [
            threads.submit(sending.upload, unsent, pause=pause),
            threads.submit(storing.upload, sheet),
            threads.submit(committing.send, batch),
        ]
        until("half of a sheet is sent", half_sent.is_set)
        require(half_stored.catch() == at_commit.catch() == "web", "the web server is caught")
        market.installation.kill("web")
        killed.set()
        require([each.result().status for each in sent] == [0, 0, 0], "none of the three got an answer")
    new = auction.bids.filter(name__regex=" [0-2]-")
    until("the batch has committed", new.exists)
    require(set(new.values_list("bsp", flat=True)) == {committing.trader.company_id}, "no sheet left a bid")
    market.installation.start()
    market.installation.wait_until_healthy()
    require(committing.send(batch).status == 200, "the batch gets its first receipt again")
    require(storing.upload(sheet).acknowledged, "a sheet can be uploaded again")
    market.set_gate(auction)
    market.check_outcome(auction)
    return "The sheets left nothing. The batch was stored once, and sending it again gave its receipt."


def empty_broker(market: Market) -> str:
    """The message that asks for the clearing is lost, and then the queues go from under the workers."""
    auction, installation = market.auction_with_bids(), market.installation
    installation.kill("clearings")
    market.set_gate(auction)

    def clearing_is_lost() -> bool:
        message = installation.take_message("clearings")
        return message is not None and message["task"] == tasks.clear.name

    until("the clearing's message is taken away", clearing_is_lost)
    installation.empty_broker()
    struck_at = timezone.now()
    require(auction.runs.get().state == Run.State.QUEUED, "the run waits for a message that is gone")
    installation.start()
    figures = _recovery(market, auction, struck_at)
    market.check_outcome(auction)

    auction = market.auction_with_bids()
    installation.empty_broker()
    market.set_gate(auction)
    market.check_outcome(auction)
    return figures


def cut_database(market: Market) -> str:
    """All connections are cut while bids are stored, the solver runs, and result and invoices are written."""
    auction, bidder = market.auction_with_bids(), market.bidders[0]
    bids = bidder.bids(auction, batch="cut-")

    def cut(held: traps.Trap) -> None:
        caught = held.catch()
        require(caught in cut_connections(), f"the connection of “{caught}” is cut")
        held.open()

    with ThreadPoolExecutor(1) as thread, trap(traps.storing(auction, bid_ending="cut-30")) as held:
        answer = thread.submit(bidder.send, bids)
        cut(held)
        require(answer.result().status == 500, "the request that was cut gets no receipt")
    require(bidder.send(bids).status == 201, "it had left nothing, and is taken when sent again")
    for other in market.bidders[1:]:
        require(
            other.send(other.bids(auction, batch="next-")).acknowledged, "no later request notices the cut"
        )
    with (
        trap(traps.solving(auction)) as solving,
        trap(traps.publishing(auction)) as publishing,
        trap(traps.drafting()) as drafting,
    ):
        market.set_gate(auction)
        cut(solving)
        cut(publishing)
        figures = _recovery(market, auction, timezone.now())
        market.ask_for_drafts()
        cut(drafting)
    market.check_outcome(auction)
    return f"The first run survived. {figures}"


def stop_scheduler(market: Market) -> str:
    """The gate's instant passes with nobody to close it."""
    auction, installation, bidder = market.auction_with_bids(), market.installation, market.bidders[0]
    installation.kill("scheduler")
    until("/healthz answers 503", lambda: installation.get("/healthz")[0] == 503, every=1)
    require(bidder.send(bidder.bids(auction, batch="in time ")).acknowledged, "bids are still taken")
    market.set_gate(auction)
    market.past_the_grace(auction)
    require(bidder.send(bidder.bids(auction, batch="late ")).too_late, "a late bid is refused all the same")
    require(_state(auction) == Auction.State.OPEN, "the gate was missed")
    token = installation.environment["MARKETPORTAL_METRICS_TOKEN"]
    lines = installation.get("/metrics", Authorization=f"Bearer {token}")[1].splitlines()
    overdue = dict(line.rsplit(" ", 1) for line in lines)
    require(float(overdue['marketportal_gate_overdue_seconds{auction="fcr-cooperation"}']), "metrics show it")
    installation.start()
    started_at = timezone.now()
    seconds = (market.wait_for_result(auction) - started_at).total_seconds()
    market.check_outcome(auction)
    return f"Final {seconds:.0f} s after the scheduler was started again."


def two_of_each(market: Market) -> str:
    """Two schedulers run, and two workers reach for the same run, the same result and the same month."""
    auction, installation = market.auction_with_bids(), market.installation
    installation.kill("clearings")
    installation.start("scheduler.2", "general.2")
    unheard = {f"gen{installation.pid(name)}" for name in ("scheduler", "scheduler.2")}

    def both_are_heard() -> bool:
        if message := installation.take_message("clearings"):
            unheard.discard(message["origin"].partition("@")[0])
        return not unheard

    def both_wait(kind: str) -> bool:
        (tasks.clear if kind == "clearings" else tasks.publish).delay(auction.pk)
        return {kind, f"{kind}.2"} <= waiting_processes()

    until("both schedulers queue tasks", both_are_heard)
    installation.start("clearings", "clearings.2")
    with trap(traps.publishing(auction)) as publishing:
        with trap(traps.starting(auction)) as starting:
            market.set_gate(auction)
            starting.catch()
            until("both workers reach for the run", lambda: both_wait("clearings"), every=0.3)
        publishing.catch()
        until("both workers reach for the result", lambda: both_wait("general"), every=0.3)
    market.check_outcome(auction)
    installation.kill("scheduler.2", "general.2", "clearings.2")
    return "One run, one result, one set of invoices."


def long_clearing(market: Market) -> str:
    """One auction's solver stands still, and the worker for studies too. Another auction goes its way."""
    slow, other, installation = market.auction_with_bids(), market.auction_with_bids(), market.installation
    with trap(traps.solving(slow)) as held:
        market.set_gate(slow)
        children = subprocess.check_output(["pgrep", "-P", str(installation.pid(held.catch()))])
        stopped = [int(children), installation.pid("studies")]
        for pid in stopped:
            os.kill(pid, signal.SIGSTOP)
    gate = market.set_gate(other)
    seconds = (market.wait_for_result(other) - gate).total_seconds()
    until("the solver has stood for 40 s", lambda: (timezone.now() - gate).total_seconds() > 40)
    require(slow.runs.get().state == Run.State.RUNNING, "the slow run is still under way")
    require(installation.get("/healthz")[0] == 200, "/healthz answers 200 meanwhile")
    for pid in stopped:
        os.kill(pid, signal.SIGCONT)
    market.check_outcome(other)
    market.check_outcome(slow)
    return f"The other auction was final {seconds:.0f} s after its gate."
