"""Files and requests past each stated limit, sent to a web server whose memory is capped. Linux only."""

import re
import resource
import subprocess
import sys
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from django.apps import apps
from django.conf import settings
from django.db import connection
from django.urls import reverse
from django.utils import timezone

from drills import probes
from drills.checks import require, until
from drills.installation import Installation
from drills.market import Market
from drills.oversized import MB
from drills.probes import Probe
from drills.visitors import Reply, Visitor
from marketportal.accounts.models import Role, User
from marketportal.api.models import Usage

_CAP_MB = 768  # of one process's data, which counts its threads' stacks
_AIM_SECONDS = 2
# All that a probe could write if it were taken.
_WATCHED = (
    *("bids.Bid", "bids.Submission", "bids.Upload", "api.IdempotencyKey", "audit.Change", "studies.Study"),
    *(
        "markets.Demand",
        "markets.ExchangeRate",
        "crosszonal.Ntc",
        "crosszonal.Element",
        "crosszonal.PriceDay",
    ),
)


def limits(market: Market) -> str:
    installation, bidder, auction = market.installation, market.bidders[0], market.open_auction()
    _restart_web(installation)
    processes = _web_processes(installation)
    for pid in processes:
        _cap(pid)
    before, operator = _contents(), User.objects.filter(role=Role.OPERATOR)[0]
    seconds = {}
    for visitor, sent in (
        (Visitor(bidder.trader), probes.of_a_trader(auction)),
        (Visitor(operator), probes.of_an_operator(timezone.localdate())),
        (Visitor(), probes.of_the_public()),
    ):
        for probe in sent:
            reply = visitor.ask(installation.port, probe.path, probe.body, probe.headers)
            seconds[probe.name] = _refused(probe, reply)
    seconds |= dict(_rates(installation.port, bidder.trader)) | dict(_case_files(installation))
    require(_contents() == before, "no refused request has changed anything")
    require(_web_processes(installation) == processes, "no process of the web server has died")
    require(bidder.upload(bidder.bids(auction)).acknowledged, "the same server still takes bids")
    peak = max(map(_peak_mb, processes))
    _restart_web(installation)
    market.set_gate(auction)
    market.check_outcome(auction)
    late = sum(each > _AIM_SECONDS for each in seconds.values())
    slowest = sorted(seconds, key=seconds.__getitem__, reverse=True)[:5]
    return (
        f"{len(seconds)} refusals, {late} of them later than {_AIM_SECONDS} s. "
        f"A web process held at most {peak} MB. The slowest:"
    ) + "".join(f"\n  {seconds[name]:5.2f} s  {name}" for name in slowest)


def _refused(probe: Probe, reply: Reply) -> float:
    said = " ".join(re.sub("<[^>]*>", " ", reply.text).split())[:1500]
    claim = f"“{probe.name}” is refused with the words “{probe.words}”. The answer is {reply.status}: {said}"
    require(reply.status < 500 and probe.words in reply.text, claim)
    return reply.seconds


def _rates(port: int, trader: User) -> Iterator[tuple[str, float]]:
    """Each is asked until it is refused. A slow machine may have to begin again in the next minute."""
    path, minute = reverse("api_auctions"), int(time.time()) // 60
    # All but one of the requests are spent in advance, for a minute that will not end meanwhile.
    spent = {"minute": minute + 10, "requests": settings.API_REQUESTS_PER_MINUTE - 1}
    usage, _ = Usage.objects.update_or_create(user=trader, sending=False, defaults=spent)
    wrong = b"login=nobody@drill.invalid&password=wrong"
    for visitor, allowed, probe in (
        (Visitor(trader), 1, Probe("API: rate", "throttled", path)),
        (
            Visitor(),
            30,
            Probe("API: bad tokens", "throttled", path, None, {"Authorization": f"Bearer {0:064}"}),
        ),
        (Visitor(), 5, Probe("wrong passwords", "Too many", reverse("account_login"), wrong, probes.FORM)),
    ):
        for asked in range(2 * allowed + 1):
            reply = visitor.ask(port, probe.path, probe.body, probe.headers)
            if probe.words in reply.text:
                require(asked >= allowed, f"“{probe.name}” is not refused before its limit")
                break
        yield probe.name, _refused(probe, reply)
    usage.delete()


def _case_files(installation: Installation) -> Iterator[tuple[str, float]]:
    """No page takes one, so the command does, under the same cap. Its time includes Python's start."""
    path = installation.folder / "case.json"
    command = [sys.executable, "-m", "clearing", str(path), "--out-dir", str(installation.folder)]
    for name, words, data in probes.case_files():
        path.write_bytes(data)
        began = time.perf_counter()
        done = subprocess.run(
            command, env=installation.environment, capture_output=True, text=True, preexec_fn=partial(_cap, 0)
        )
        seconds = time.perf_counter() - began
        claim = f"a case file's “{name}” is refused with the words “{words}”. The answer is: {done.stderr}"
        require(done.returncode == 1 and words in done.stderr, claim)
        require(not path.with_suffix(".result.json").exists(), "a refused case has no result")
        yield f"case file: {name}", seconds
    path.unlink()


def _restart_web(installation: Installation) -> None:
    installation.kill("web")
    installation.start("web")
    installation.wait_until_healthy()


def _web_processes(installation: Installation) -> set[int]:
    master, workers = installation.pid("web"), int(installation.environment["MARKETPORTAL_WEB_PROCESSES"])
    children = Path(f"/proc/{master}/task/{master}/children")
    until("all web processes have started", lambda: len(children.read_text().split()) == workers)
    return {master, *map(int, children.read_text().split())}


def _cap(pid: int) -> None:
    """Its children inherit it."""
    resource.prlimit(pid, resource.RLIMIT_DATA, (_CAP_MB * MB, _CAP_MB * MB))


def _peak_mb(pid: int) -> int:
    (kilobytes,) = re.findall(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())
    return int(kilobytes) // 1024


def _contents() -> list[object]:
    with connection.cursor() as cursor:
        sums = []
        for label in _WATCHED:
            cursor.execute(f"SELECT sum(hashtext(r::text)) FROM {apps.get_model(label)._meta.db_table} r")
            sums.append(cursor.fetchone())
    return sums
