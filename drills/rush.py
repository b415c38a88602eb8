"""The last seconds before a gate."""

import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from random import Random
from statistics import median, quantiles

from django.utils import timezone

from drills.bidders import Answer, Bidder
from drills.checks import require, until
from drills.market import Market
from drills.traps import storing, trap
from marketportal.auctions.models import Backlog
from marketportal.markets.models import Auction

_BIDS_EACH = 200
_REQUESTS = (1, 2, 4, 10)  # into which a BSP's program splits its bids

_Step = tuple[float, Callable[[], Answer]]  # seconds before the gate, and what is sent then


def rush(market: Market) -> str:
    """Each BSP sends 200 bids in the last 30 s: a fifth as a sheet, the others through the API."""
    auction, window = market.auction_with_bids(), 8 if market.installation.quick else 30

    def past_the_gate() -> None:
        time.sleep(max(0, auction.gate_closes_at.timestamp() + 0.01 - time.time()))

    def steps(number: int, bidder: Bidder) -> list[_Step]:
        dice = Random(number)
        send, parts = (bidder.upload, 1) if number % 5 == 0 else (bidder.send, dice.choice(_REQUESTS))
        times = sorted((dice.uniform(0, window) for _ in range(parts)), reverse=True)
        calls = [
            partial(send, bidder.bids(auction, _BIDS_EACH // parts, batch=f"{n}-")) for n in range(parts)
        ]
        if number % 4 == 0:  # its last request is aimed at the gate's instant
            times[-1] = dice.uniform(-0.25, 0.75)
        elif number % 19 == 1:  # its last request begins in time, and ends too late
            times[-1], calls[-1] = 1, partial(calls[-1], pause=past_the_gate)
        return list(zip(times, calls, strict=True))

    answers, cpu_seconds = _play(market, auction, steps, lead=window)
    require(any(answer.too_late for answer in answers), "some requests came too late")
    return _judge(market, auction, answers, cpu_seconds)


def stampede(market: Market) -> str:
    """All BSPs send their 200 bids in the same second, the last but one."""
    auction = market.auction_with_bids()

    def steps(number: int, bidder: Bidder) -> list[_Step]:
        return [
            (Random(number).uniform(1, 2), partial(bidder.send, bidder.bids(auction, _BIDS_EACH, batch="-")))
        ]

    return _judge(market, auction, *_play(market, auction, steps, lead=2))


def _play(
    market: Market, auction: Auction, steps: Callable[[int, Bidder], list[_Step]], *, lead: int
) -> tuple[list[Answer], float]:
    """The answers, and the web server's CPU time for them."""
    plans = [steps(number, bidder) for number, bidder in enumerate(market.everybody)]
    for bidder in market.everybody:
        bidder.answers.clear()
    idle = market.installation.cpu_seconds("web")
    gate = market.set_gate(auction, seconds=lead + 1).timestamp()

    def follow(plan: list[_Step]) -> None:
        for before, send in plan:
            time.sleep(max(0, gate - before - time.time()))
            answer = send()
            require(answer.acknowledged or answer.too_late, f"{answer.status} is a receipt or “too late”")

    with ThreadPoolExecutor(len(plans)) as threads:
        list(threads.map(follow, plans))
    answers = [answer for bidder in market.everybody for answer in bidder.answers]
    return answers, market.installation.cpu_seconds("web") - idle


def _judge(market: Market, auction: Auction, answers: list[Answer], cpu_seconds: float) -> str:
    gate = auction.gate_closes_at.timestamp()
    late = [answer for answer in answers if answer.ending_at >= gate]
    require(all(answer.too_late for answer in late), "each request that ended after the gate is refused")
    final_at = market.wait_for_result(auction).timestamp()
    market.check_outcome(auction)
    seconds = [answer.answered_at - answer.ending_at for answer in answers]
    most = quantiles(seconds, n=20, method="inclusive")[-1]
    refused = [gate - answer.ending_at for answer in answers if answer.too_late]
    across = sum(answer.ending_at < gate < answer.answered_at for answer in answers if answer.acknowledged)
    return (
        f"{len(answers)} requests, and {auction.bids.count():,} bids in the case. Answers: median "
        f"{median(seconds):.2f} s, 95 % within {most:.2f} s, slowest "
        f"{max(seconds):.2f} s. {across} got their receipt after the gate. {len(refused)} were refused"
        + (f", the earliest of them sent {-max(refused):+.3f} s from the gate" if refused else "")
        + f". Final {final_at - gate:.0f} s after the gate. The web server took {cpu_seconds:.1f} s of CPU."
    )


def backlog(market: Market) -> str:
    """The database is too slow to store what came in time, until well after the grace."""
    auction, senders = market.open_auction(), market.everybody[:20]
    with ThreadPoolExecutor(len(senders)) as threads:
        with trap(storing(auction)) as held:
            sent = [threads.submit(bidder.send, bidder.bids(auction)) for bidder in senders]
            held.catch(4)
            caught_at = timezone.now()
            until("a web server says that it is behind", Backlog.objects.filter(at__gt=caught_at).exists)
            market.set_gate(auction, seconds=5)
            market.past_the_grace(auction)
            require(not any(each.done() for each in sent), "all requests still wait after the grace")
        require(all(each.result().acknowledged for each in sent), "all that came in time get their receipt")
    market.check_outcome(auction)
    return f"{len(senders)} requests waited beyond the grace, most of them for a thread. All were taken."
