"""Telling people. A notification is stored with the change that it reports, and mailed afterwards."""

import logging
from collections.abc import Iterable
from datetime import datetime, timedelta
from smtplib import SMTPDataError, SMTPRecipientsRefused

from django.conf import settings
from django.core.mail import send_mail

from marketportal.accounts.models import Company, Role, User
from marketportal.notifications.models import Notification

logger = logging.getLogger(__name__)

_MAILS_PER_ROUND = 100


def notify(
    companies: Iterable[Company],
    roles: Iterable[Role],
    *,
    subject: str,
    body: str = "",
    link: str = "",
    warning: bool = False,
    now: datetime,
) -> None:
    """Tell everybody with one of these roles in these companies. `link` is a path in the portal."""
    Notification.objects.bulk_create(
        Notification(
            recipient=recipient,
            created_at=now,
            subject=subject,
            body=body,
            link=link,
            warning=warning,
            mail_due_at=now,
        )
        for recipient in User.objects.filter(
            company__in=list(companies), role__in=list(roles), is_active=True
        )
    )


def send_due_mail(*, now: datetime) -> None:
    """A failed mail waits twice as long each time, up to about an hour, and never holds up other work."""
    due = Notification.objects.filter(mail_due_at__lte=now, recipient__is_active=True)
    for note in due.select_related("recipient").order_by("mail_due_at", "pk")[:_MAILS_PER_ROUND]:
        retry_at = now + timedelta(minutes=2 ** min(note.mail_attempts, 6))
        claimed = Notification.objects.filter(pk=note.pk, mail_due_at=note.mail_due_at).update(
            mail_due_at=retry_at, mail_attempts=note.mail_attempts + 1
        )
        if not claimed:
            continue
        subject = settings.EMAIL_SUBJECT_PREFIX + " ".join(note.subject.split())
        body = "\n\n".join(
            filter(None, [note.body or note.subject, note.link and settings.PORTAL_URL + note.link])
        )
        try:
            send_mail(subject, body, None, [note.recipient.email])
        except OSError as error:
            logger.warning("Mail to %s was not sent: %s", note.recipient.email, error)
            if isinstance(error, SMTPRecipientsRefused | SMTPDataError):
                continue  # the server is up, and refuses only this mail
            return  # the server is probably down, and each further try would wait for it
        Notification.objects.filter(pk=note.pk).update(mail_due_at=None)
