from django.utils import timezone

from marketportal.celery import periodic, study
from marketportal.explanations.proving import proofs_to_send, work_out


@periodic(seconds=3)
def sweep() -> None:
    for proof_id in proofs_to_send(now=timezone.now()):
        prove.delay(proof_id)


@study
def prove(proof_id: int) -> None:
    work_out(proof_id, now=timezone.now())
