from django.utils import timezone

from marketportal.celery import periodic
from marketportal.notifications.outbox import send_due_mail


@periodic(seconds=15)
def send_mail() -> None:
    send_due_mail(now=timezone.now())
