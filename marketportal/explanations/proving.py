"""Working a proof out. It reads the final run's frozen case and result, and writes only its own row."""

import logging
from datetime import datetime, timedelta

from django.db import InterfaceError, OperationalError
from django.db.models import F, Q

from clearing.engine import force
from clearing.explaining.proof import verdict
from clearing.forcing import aims_of
from clearing.watch import OutOfTime
from marketportal.auctions.models import Run
from marketportal.bids.offers import case_bid_id
from marketportal.explanations.models import Proof

logger = logging.getLogger(__name__)

TIME_LIMIT_SECONDS = 120
ATTEMPTS = 3
_SEND_AGAIN = timedelta(minutes=1)
_LOST = timedelta(seconds=2 * TIME_LIMIT_SECONDS)


def proofs_to_send(*, now: datetime) -> list[int]:
    """New proofs, and those whose task or worker may have been lost."""
    lost = Proof.objects.filter(state=Proof.State.RUNNING, started_at__lt=now - _LOST)
    if lost.exists():
        lost.filter(attempts__gte=ATTEMPTS).update(state=Proof.State.FAILED, text="Its worker was lost.")
        lost.update(state=Proof.State.WAITING, queued_at=None)
    waiting = Proof.objects.filter(state=Proof.State.WAITING).order_by("pk")
    unsent = waiting.filter(Q(queued_at=None) | Q(queued_at__lt=now - _SEND_AGAIN))
    due = list(unsent.values_list("pk", flat=True))
    Proof.objects.filter(pk__in=due).update(queued_at=now)
    return due


def work_out(proof_id: int, *, now: datetime) -> None:
    waiting = Proof.objects.filter(pk=proof_id, state=Proof.State.WAITING)
    if not waiting.update(state=Proof.State.RUNNING, started_at=now, attempts=F("attempts") + 1):
        return
    unanswered = Proof.objects.filter(pk=proof_id, state__in=Proof.PENDING)
    proof = Proof.objects.get(pk=proof_id)
    run = Run.final_of(proof.bid.auction)
    try:
        forced = force(run.case(), case_bid_id(proof.bid_id, proof.period), time_limit=TIME_LIMIT_SECONDS)
        found = verdict(aims_of(run.result()), forced)
    except (OperationalError, InterfaceError):
        raise  # the sweep takes it for lost, and tries again
    except OutOfTime:
        unanswered.update(state=Proof.State.FAILED, text=f"It found no result in {TIME_LIMIT_SECONDS} s.")
    except Exception:
        logger.exception("The %s failed", proof)  # an error's text might name another BSP's bid
        unanswered.update(state=Proof.State.FAILED, text="The portal could not work it out.")
    else:
        unanswered.update(state=Proof.State.DONE, **found._asdict())
