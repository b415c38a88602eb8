"""Fetching day-ahead prices from the API of the ENTSO-E Transparency Platform."""

import logging
import time
from datetime import date, datetime, timedelta
from http import HTTPStatus

import requests
from django.conf import settings
from django.db.models import Q
from django.urls import reverse
from urllib3.exceptions import HTTPError

from marketportal.accounts.models import Role
from marketportal.crosszonal.forecast import ERROR_DAYS
from marketportal.crosszonal.models import Border
from marketportal.crosszonal.price_files import NoMatchingData, read_prices, zone_code
from marketportal.crosszonal.prices import complete_days, store_prices
from marketportal.markets.clock import CET, market_date, periods_of
from marketportal.markets.models import Area
from marketportal.notifications.models import Notification
from marketportal.notifications.outbox import notify
from marketportal.replies import Overlong, read_body
from tabular import InputError

logger = logging.getLogger(__name__)

TIMEOUT_SECONDS = 10
_ROUND_SECONDS = 20  # a lone worker must soon be free for the auctions; the next round takes the rest
_MAX_BYTES = 20 * 2**20
_DAY_AHEAD_GATE_HOUR = 12


class _Unavailable(Exception):
    """The platform will not answer for any zone. The text never holds the token."""


def fetch_missing_prices(*, now: datetime) -> list[str]:
    """Ask for the days that mark-ups need and that are not stored. Returns what went wrong."""
    if not settings.ENTSOE_TOKEN:
        return []
    last = market_date(now) + timedelta(now.astimezone(CET).hour >= _DAY_AHEAD_GATE_HOUR)
    days = {last - timedelta(back) for back in range(ERROR_DAYS + 2)}
    zones = Area.objects.filter(~Q(eic=""), pk__in=Border.objects.values("source"))
    missing = {
        area: days - set(complete_days([area.code]).filter(day__in=days).values_list("day", flat=True))
        for area in zones
    }
    faults, stop_at = [], time.monotonic() + _ROUND_SECONDS
    # An old gap that the platform never fills must not keep another zone from its newest day.
    for area in sorted(filter(missing.get, missing), key=lambda area: max(missing[area]), reverse=True):
        if time.monotonic() > stop_at:
            break
        try:
            _fetch(area, missing[area], now)
        except NoMatchingData:
            continue  # not published yet
        except InputError as error:
            faults.append(f"{area}: {error.faults[0]}")
        except _Unavailable as error:
            faults.append(str(error))
            break
    for fault in faults:
        logger.warning("Day-ahead prices were not fetched. %s", fault)
    return faults


def report_failure(faults: list[str], *, now: datetime) -> None:
    """Once a day, however many rounds fail."""
    subject = f"Day-ahead prices could not be fetched on {market_date(now)}"
    if faults and not Notification.objects.filter(subject=subject).exists():
        notify(
            {border.source.tso for border in Border.objects.select_related("source__tso")},
            [Role.OPERATOR],
            subject=subject,
            body="\n".join([*faults, "The portal keeps trying. Prices can also be uploaded."]),
            link=reverse("admin:crosszonal_priceday_changelist"),
            warning=True,
            now=now,
        )


def _fetch(area: Area, days: set[date], now: datetime) -> None:
    """The answer spans all days between the missing ones. Those that are stored stay as they are."""
    prices = read_prices(_ask(area, min(days), max(days)))
    own = [price for price in prices if price.zone == zone_code(area.eic)]
    if not own:
        raise InputError(f"The answer is for {prices[0].zone}.")
    wanted = [price for price in own if market_date(price.start) in days]
    store_prices(wanted, source="ENTSO-E Transparency Platform", now=now)


def _ask(area: Area, first_day: date, last_day: date) -> bytes:
    query = {
        "securityToken": settings.ENTSOE_TOKEN,
        "documentType": "A44",
        "contract_MarketAgreement.type": "A01",
        "in_Domain": area.eic,
        "out_Domain": area.eic,
        "periodStart": f"{periods_of(first_day, 60)[0].start:%Y%m%d%H%M}",
        "periodEnd": f"{periods_of(last_day, 60)[-1].end:%Y%m%d%H%M}",
    }
    try:
        with requests.get(settings.ENTSOE_URL, query, timeout=TIMEOUT_SECONDS, stream=True) as response:
            # "No matching data" comes as an acknowledgement, with either of these.
            if response.status_code not in (HTTPStatus.OK, HTTPStatus.BAD_REQUEST):
                refused = response.status_code in (HTTPStatus.UNAUTHORIZED, HTTPStatus.FORBIDDEN)
                raise _Unavailable(
                    f"ENTSO-E answered with status {response.status_code}.{' Check the token.' * refused}"
                )
            return read_body(response, max_bytes=_MAX_BYTES, seconds=TIMEOUT_SECONDS)
    except Overlong:
        raise _Unavailable("ENTSO-E's answer is too long or too slow.") from None
    except (requests.RequestException, HTTPError) as error:  # their texts hold the address, with the token
        raise _Unavailable(f"ENTSO-E did not answer ({type(error).__name__}).") from None
