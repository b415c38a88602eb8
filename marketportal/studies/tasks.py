from django.utils import timezone

from marketportal.celery import periodic, study
from marketportal.studies.running import advance, forget_old_studies, take_due


@periodic(seconds=3)
def sweep() -> None:
    for study_id in take_due(now=timezone.now()):
        work.delay(study_id)


@periodic(seconds=3600)
def tidy() -> None:
    forget_old_studies(now=timezone.now())


@study
def work(study_id: int) -> None:
    if advance(study_id):
        work.delay(study_id)
