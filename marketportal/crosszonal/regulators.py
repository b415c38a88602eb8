"""Notices to the regulatory authorities (Article 5(1)(b) and (c) of the allocation methodology)."""

import logging
from collections import defaultdict
from collections.abc import Collection, Sequence
from datetime import datetime
from decimal import ROUND_CEILING, Decimal

from django.conf import settings
from django.core.mail import send_mail
from django.urls import reverse

from marketportal.accounts.models import Role
from marketportal.audit.recording import audited
from marketportal.crosszonal.models import Allocation, ElementLoad, Exchange, Regulator, RegulatorNotice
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
    importers: dict[tuple[int, int], str] = defaultdict(str)
    zones_figures = {(row.area_id, row.product_id, row.period): row for row in auction.area_results.all()}
    for row in exchanges:
        carried[row.border_id, row.period].append(f"{mw(row.mw)} MW of {row.product} for {row.importer}")
        own = zones_figures[row.importer_id, row.product_id, row.period]
        importers[row.border_id, row.period] += (
            f" {row.importer} needs {mw(own.demand_mw)} MW of {row.product}, "
            f"and its own accepted bids give {mw(own.accepted_mw)} MW."
        )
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
            + (f", beside {mw(row.earlier_mw)} MW of the earlier market." if row.earlier_mw else ".")
            + importers[row.border_id, row.period],
        )
        for row in raised
    ]
    zones = {zone for row in raised for zone in row.border.zones}
    _report(notices, f"Border limits were raised in {auction}", auction, zones, now)


def report_raised_elements(auction: Auction, loads: Sequence[ElementLoad], *, now: datetime) -> None:
    """Any zone's exchanges can load an element, so the operators of all the market's TSOs are told."""
    notices = [
        RegulatorNotice(
            created_at=now,
            element=row.name,
            auction=auction,
            day=auction.delivery_date,
            span=str(auction.periods[row.period]),
            percent=row.percent,
            mw=(row.mw + row.earlier_mw).quantize(Decimal("0.1"), ROUND_CEILING),
            reason=f"Demand could not be met within the limit of {mw(row.limit_percent)} % of its RAM of "
            f"{mw(row.ram_mw)} MW. The reservations load it with {mw(row.mw)} MW"
            + (f", beside {mw(row.earlier_mw)} MW of the earlier market." if row.earlier_mw else "."),
        )
        for row in loads
        if row.raised_mw
    ]
    if notices:
        _report(notices, f"Limits of network elements were raised in {auction}", auction, auction.areas, now)


def _report(
    notices: Sequence[RegulatorNotice], subject: str, auction: Auction, zones: Collection[str], now: datetime
) -> None:
    post(notices)
    notify(
        {auction.areas[zone].tso for zone in zones},
        [Role.OPERATOR],
        subject=subject,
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
