"""Notices to the regulatory authorities (Article 5(1)(b) and (c) of the allocation methodology)."""

import logging
from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime

from django.conf import settings
from django.core.mail import send_mail
from django.urls import reverse

from marketportal.accounts.models import Role
from marketportal.audit.recording import audited
from marketportal.crosszonal.models import Allocation, Exchange, Regulator, RegulatorNotice
from marketportal.filters import mw
from marketportal.markets.models import Auction
from marketportal.notifications.outbox import notify

logger = logging.getLogger(__name__)


def post(notices: Sequence[RegulatorNotice]) -> None:
    """Store the notices. They are mailed afterwards, so a mail server never holds up a result."""
    with audited(RegulatorNotice.objects.filter(day__in={notice.day for notice in notices})):
        RegulatorNotice.objects.bulk_create(notices)
    for regulator in Regulator.objects.all():
        regulator.unsent.add(*notices)


def report_raised_limits(
    auction: Auction, allocations: Sequence[Allocation], exchanges: Sequence[Exchange], *, now: datetime
) -> None:
    raised = [row for row in allocations if row.raised_mw]
    if not raised:
        return
    carried = defaultdict(list)
    for row in exchanges:
        carried[row.border_id, row.period].append(f"{mw(row.mw)} MW of {row.product} for {row.importer}")
    notices = [
        RegulatorNotice(
            created_at=now,
            border=row.border,
            auction=auction,
            day=auction.delivery_date,
            span=str(auction.periods[row.period]),
            percent=row.percent,
            mw=row.mw + row.earlier_mw,
            reason=f"Demand could not be met within the limit of {mw(row.limit_percent)} %. "
            f"The border carries {' and '.join(carried[row.border_id, row.period])}"
            + (f", beside {mw(row.earlier_mw)} MW of the earlier market." if row.earlier_mw else "."),
        )
        for row in raised
    ]
    post(notices)
    notify(
        {auction.areas[zone].tso for row in raised for zone in row.border.zones},
        [Role.OPERATOR],
        subject=f"Border limits were raised in {auction}",
        body="\n".join(map(str, notices)),
        link=reverse("admin:crosszonal_regulatornotice_changelist"),
        warning=True,
        now=now,
    )


def mail_notices() -> None:
    """One mail to each regulator with all that it has not had. After a failure they stay due."""
    for regulator in Regulator.objects.filter(unsent__isnull=False).distinct():
        notices = list(regulator.unsent.select_related("border__source", "border__target").order_by("pk"))
        subject = f"{settings.EMAIL_SUBJECT_PREFIX}Limits on cross-zonal capacity for balancing capacity"
        body = "\n\n".join(f"{notice}\nReason: {notice.reason}" for notice in notices)
        try:
            if notices:
                send_mail(subject, f"Times are CET/CEST.\n\n{body}", None, [regulator.email])
        except OSError as error:
            logger.warning("Mail to %s was not sent: %s", regulator.email, error)
        else:
            regulator.unsent.remove(*notices)
