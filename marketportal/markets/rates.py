"""Storing the ECB's rates, from an upload or from the ECB itself."""

from collections.abc import Sequence
from datetime import date, datetime, timedelta
from time import monotonic

import requests
from django.db import transaction
from django.urls import reverse

from marketportal.accounts.models import Company, Role
from marketportal.audit.recording import audited
from marketportal.locking import lock
from marketportal.markets.clock import market_date
from marketportal.markets.models import ExchangeRate, Market, MarketSettings
from marketportal.markets.rate_files import Rate, read_rates
from marketportal.notifications.models import Notification
from marketportal.notifications.outbox import notify
from tabular import InputError, limits

TIMEOUT_SECONDS = 10.0
# The ECB's longest pause is at Easter, from Thursday's rate to Tuesday's.
_STALE_AFTER = timedelta(days=5)


@transaction.atomic
def store_rates(rates: Sequence[Rate], *, now: datetime) -> list[ExchangeRate]:
    """Store the rates that are new or corrected, and return them."""
    if rates[-1].day > market_date(now):
        raise InputError(f"The file has a rate for {rates[-1].day}, which is still to come.")
    lock(*Market.objects.filter(settings__sek_allowed=True))
    stored = ExchangeRate.objects.filter(day__gte=rates[0].day).order_by("pk")
    known = dict(stored.values_list("day", "sek_per_eur"))
    new = [
        ExchangeRate(day=day, sek_per_eur=round(rate, 6), stored_at=now)
        for day, rate in rates
        if known.get(day) != round(rate, 6)
    ]
    with audited(stored):
        ExchangeRate.objects.bulk_create(new)
    return new


def fetch_rates(url: str, *, now: datetime) -> None:
    """A failure changes nothing, and the next round tries again. Operators hear once the rate is stale."""
    try:
        store_rates(read_rates(_download(url)), now=now)
        cause = "The ECB's reply has no newer rate."
    except (requests.RequestException, InputError) as error:
        cause = f"The last attempt to fetch it failed: {str(error)[:300]}"
    latest = ExchangeRate.objects.values_list("day", flat=True).first()
    if latest is None or market_date(now) - latest > _STALE_AFTER:
        _warn(latest, cause, now)


def _download(url: str) -> bytes:
    data, deadline = bytearray(), monotonic() + TIMEOUT_SECONDS
    with requests.get(url, timeout=TIMEOUT_SECONDS, stream=True) as reply:
        reply.raise_for_status()
        for chunk in reply.iter_content(1024):
            data += chunk
            if len(data) > limits.MAX_BYTES or monotonic() > deadline:
                raise InputError("the reply is too long or too slow")
    return bytes(data)


def _warn(latest: date | None, cause: str, now: datetime) -> None:
    subject = (
        f"The latest SEK rate is from {latest}"
        if latest
        else "No SEK rate is stored, so SEK bids are refused"
    )
    if not Notification.objects.filter(subject=subject, created_at__gt=now - timedelta(1)).exists():
        areas = MarketSettings.objects.filter(sek_allowed=True).values("areas")
        notify(
            Company.objects.filter(areas__in=areas).distinct(),
            [Role.OPERATOR],
            subject=subject,
            body=f"{cause}\nYou can upload the ECB's file instead.",
            link=reverse("admin:markets_exchangerate_upload"),
            warning=True,
            now=now,
        )
