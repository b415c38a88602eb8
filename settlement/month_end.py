"""Which months are drafted without anybody asking, and when."""

import logging
from datetime import date, datetime

from django.db import transaction

from marketportal.accounts.models import Company, Role
from marketportal.markets.clock import market_date
from marketportal.markets.models import Auction, Market
from marketportal.notifications.outbox import notify
from settlement.blockers import open_matters
from settlement.drafting import draft_month
from settlement.models import Drafting, Invoice
from settlement.months import days_of, month_url
from settlement.sources import auctions_of, late_changes

logger = logging.getLogger(__name__)


def draft_due_months(*, now: datetime) -> None:
    """Draft a month once its last day is final, and again when something has changed."""
    for market in Market.objects.all():
        draftings = {
            drafting.month: drafting
            for drafting in Drafting.objects.filter(market=market).select_related("market")
        }
        final = Auction.objects.filter(series__market=market, state=Auction.State.FINAL)
        late = late_changes(market)
        for month in final.dates("delivery_date", "month"):
            drafting = draftings.get(month)
            try:
                if _is_outdated(drafting, late[month], now) if drafting else _has_ended(market, month, now):
                    draft_month(market, month, now=now)
            except Exception:  # one month's trouble must not hold up the others
                logger.exception("%s was not drafted for %s", market, month)
    _announce(now)


def _has_ended(market: Market, month: date, now: datetime) -> bool:
    """Its last day is final. If that day never gets a result, the month is drafted once it is over."""
    last_day = days_of(month)[1]
    states = set(auctions_of(market, month).filter(delivery_date=last_day).values_list("state", flat=True))
    return states == {Auction.State.FINAL} or market_date(now) > last_day


def _is_outdated(drafting: Drafting, late: list[str], now: datetime) -> bool:
    """A month that once had no open matter never gets one again, so its ledger need not be searched."""
    market, month = drafting.market, drafting.month
    if drafting.open_matters and drafting.open_matters != open_matters(market, month, now=now):
        return True
    return list(drafting.late_changes) != late


@transaction.atomic
def _announce(now: datetime) -> None:
    over = Drafting.objects.filter(announced=False, month__lt=market_date(now).replace(day=1))
    for drafting in over.select_related("market"):
        if over.filter(pk=drafting.pk).update(announced=True):
            drafts = Invoice.objects.filter(market=drafting.market, month=drafting.month, serial=None)
            notify(
                Company.objects.filter(pk__in=drafts.values("issuer")),
                [Role.FINANCE],
                subject=f"The drafts for {drafting} await your review",
                body="\n".join(drafting.open_matters),
                link=month_url(drafting.month),
                now=now,
            )
