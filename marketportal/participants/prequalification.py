"""Applying for prequalification, deciding on it, and the MW that follow."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date, datetime
from decimal import Decimal
from typing import NamedTuple

from django.db import transaction
from django.db.models import Q
from django.dispatch import Signal
from django.urls import reverse

from marketportal.accounts.models import BSP_ROLES, Company, Role, User
from marketportal.locking import lock
from marketportal.markets.models import Market, SubArea
from marketportal.notifications.outbox import notify
from marketportal.participants.models import Prequalification

# Sent with `prequalification` and `now`, for the layers above: bids may no longer fit.
decided = Signal()


class Place(NamedTuple):
    """Where a BSP offers a product, by codes. Without a sub-area it is the whole area."""

    bsp: str
    product: str
    area: str
    sub_area: str = ""

    def enclosing(self) -> tuple["Place", ...]:
        """MW in a sub-area count there and in its area."""
        return (self, self._replace(sub_area="")) if self.sub_area else (self,)


@transaction.atomic
def apply(application: Prequalification, *, now: datetime) -> None:
    application.save()
    notify(
        [application.area.tso],
        [Role.OPERATOR],
        subject=f"{application.bsp} applies to prequalify {application}",
        link=reverse("admin:participants_prequalification_change", args=[application.pk]),
        now=now,
    )


@transaction.atomic
def decide(prequalification: Prequalification, *, by: User, now: datetime) -> None:
    """Store the TSO's decision as it stands in `prequalification`, and tell the BSP."""
    lock(prequalification.bsp)
    prequalification.decided_by, prequalification.decided_at = by, now
    prequalification.save()
    where = f"It lies in the sub-area {prequalification.sub_area}." if prequalification.sub_area else ""
    notify(
        [prequalification.bsp],
        BSP_ROLES,
        subject=f"{prequalification.get_status_display()}: {prequalification}",
        body=f"{prequalification.reason} {where}".strip(),
        link=reverse("prequalifications"),
        warning=prequalification.status != Prequalification.Status.APPROVED,
        now=now,
    )
    decided.send(Prequalification, prequalification=prequalification, now=now)


@transaction.atomic
def place_units(sub_area: SubArea, units: Iterable[Prequalification], *, by: User, now: datetime) -> None:
    """These units, and no others, lie in the sub-area from now on."""
    wanted = set(units)
    moving = sorted(
        wanted ^ set(Prequalification.objects.filter(sub_area=sub_area)), key=lambda unit: unit.pk
    )
    lock(*(unit.bsp for unit in moving))
    for unit in moving:
        unit.refresh_from_db()
        unit.sub_area = sub_area if unit in wanted else None
        decide(unit, by=by, now=now)


def prequalified_mw(market: Market, day: date, bsps: Iterable[Company] | None = None) -> dict[Place, Decimal]:
    rows = Prequalification.objects.filter(
        ~Q(valid_to__lt=day),
        valid_from__lte=day,
        status=Prequalification.Status.APPROVED,
        product__market=market,
    )
    if bsps is not None:
        rows = rows.filter(bsp__in=list(bsps))
    totals: dict[Place, Decimal] = defaultdict(Decimal)
    for bsp, product, area, sub_area, mw in rows.values_list(
        "bsp__code", "product__code", "area__code", "sub_area__code", "mw"
    ):
        for place in Place(bsp, product, area, sub_area or "").enclosing():
            totals[place] += mw
    return dict(totals)
