from datetime import timedelta
from smtplib import SMTPDataError, SMTPRecipientsRefused

import pytest
from django.core.mail import send_mail

from marketportal.accounts.models import Role
from marketportal.notifications import outbox
from tests import portal
from tests.portal import NOW


def test_mail_goes_once_to_the_right_roles_with_a_safe_subject(markets, mailoutbox):
    alpha = portal.bsp()
    trader = portal.user(alpha)
    portal.user(alpha, Role.FINANCE)
    portal.user(portal.bsp("beta"))
    outbox.notify([alpha], [Role.TRADER], subject="Pool\r\nBcc: x@x.example", link="/messages/", now=NOW)
    for minutes in (0, 600):
        outbox.send_due_mail(now=NOW + timedelta(minutes=minutes))
    [mail] = mailoutbox
    assert (mail.recipients(), mail.subject) == ([trader.email], "[marketportal] Pool Bcc: x@x.example")
    assert mail.body.endswith("http://127.0.0.1:8000/messages/")


def test_mail_that_fails_is_sent_later(markets, mailoutbox, monkeypatch):
    def refuse(*args):
        raise ConnectionRefusedError

    outbox.notify([portal.user(portal.bsp()).company], [Role.TRADER], subject="Result", now=NOW)
    with monkeypatch.context() as patch:
        patch.setattr(outbox, "send_mail", refuse)
        outbox.send_due_mail(now=NOW)
    outbox.send_due_mail(now=NOW + timedelta(seconds=59))
    assert not mailoutbox
    outbox.send_due_mail(now=NOW + timedelta(seconds=60))
    assert len(mailoutbox) == 1


@pytest.mark.parametrize(
    ("error", "others_sent"),
    [
        (SMTPRecipientsRefused({"gone@x.example": (550, b"No such user")}), 1),
        (SMTPDataError(552, b"Mailbox full"), 1),
        (ConnectionRefusedError(), 0),
    ],
)
def test_only_a_server_that_is_down_ends_the_round(markets, mailoutbox, monkeypatch, error, others_sent):
    gone, other = portal.user(portal.bsp()), portal.user(portal.bsp("beta"))
    for person in (gone, gone, other):
        outbox.notify([person.company], [Role.TRADER], subject="Result", now=NOW)

    def send(subject, body, sender, recipients):
        if recipients == [gone.email]:
            raise error
        send_mail(subject, body, sender, recipients)

    monkeypatch.setattr(outbox, "send_mail", send)
    outbox.send_due_mail(now=NOW)
    assert [mail.to for mail in mailoutbox] == [[other.email]] * others_sent
    assert gone.notifications.filter(mail_due_at__isnull=False).count() == 2
