"""Announcing something to the public, and telling those whom it concerns."""

from collections.abc import Iterable

from django.db.models import Q
from django.urls import reverse

from marketportal.accounts.models import BSP_ROLES, Company, Role
from marketportal.markets.models import Area, Market, Notice
from marketportal.notifications.outbox import notify


def announce(notice: Notice, markets: Iterable[Market]) -> Notice:
    """Publish a new notice, and send it to the BSPs and operators of these markets."""
    notice.save()
    markets = list(markets)
    tsos = Area.objects.filter(
        pk__in=[pk for market in markets for pk in market.settings.values_list("areas", flat=True)]
    ).values("tso")
    concerned = (
        Q(pk__in=tsos) | Q(connecting_tso__in=tsos) | Q(prequalifications__product__market__in=markets)
    )
    notify(
        Company.objects.filter(concerned).distinct(),
        [*BSP_ROLES, Role.OPERATOR],
        subject=notice.title,
        body=notice.text,
        link=notice.auction.url("result") if notice.auction else reverse("markets"),
        warning=notice.auction is not None,
        now=notice.published_at,
    )
    return notice
