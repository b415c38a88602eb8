from django.utils import timezone

from marketportal.celery import periodic
from marketportal.publications.algorithms import announce_versions
from marketportal.publications.withholding import send_yearly_lists


@periodic(seconds=60)
def announce_descriptions() -> None:
    announce_versions(now=timezone.now())


@periodic(seconds=3600)
def send_lists_of_withholdings() -> None:
    send_yearly_lists(now=timezone.now())
