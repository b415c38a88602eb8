"""An installation's past: one busy day with all that belongs to it, and copies on the days before."""

from datetime import date, datetime, timedelta
from decimal import Decimal
from typing import Any

from django.db import transaction

from benchmarks import busy_days
from benchmarks.copying import recording, repeat
from marketportal.accounts.models import User
from marketportal.audit.models import Change
from marketportal.crosszonal.models import Ntc
from marketportal.demo.companies import OWN_BSP
from marketportal.demo.scenarios import SCENARIOS
from marketportal.markets.calendar import extend_calendar
from marketportal.markets.clock import market_date, periods_of
from marketportal.markets.models import Auction, Demand, ExchangeRate, Market, Series
from marketportal.notifications.models import Notification
from marketportal.obligations import transfers
from marketportal.obligations.days import Order, Position
from marketportal.reports.assessing import assess, final_auctions
from marketportal.reports.use import record_use
from settlement.drafting import draft_month
from settlement.issuing import issue_invoices


def person(name: str) -> User:
    return User.objects.get(email=f"{name}@demo.example")


class Past:
    """Needs the markets, and nothing else. Days of 23 or 25 hours, which no copy fits, are left out."""

    def __init__(self, *, now: datetime, days: int, periods: int | None = None) -> None:
        """`days` must reach into last month, which is invoiced. Only the day's first `periods` get bids."""
        today = market_date(now)
        self.day = next(day for day in (today, today - timedelta(1)) if _is_usual(day))
        self.open_day, self.month = today + timedelta(2), _month_before(self.day)
        self._first_day = self.day
        busy_days.set_up(today - timedelta(400))
        with recording() as self._of_day:
            _play(self.day, periods, now)
        self._copy_days(days)
        with recording() as self._of_month:
            _invoice(self.month, now)
        for market in Market.objects.all():
            draft_month(market, self.day.replace(day=1), now=now)
        extend_calendar(now=now)
        for auction in Auction.objects.taking_bids(now).filter(delivery_date=self.open_day):
            SCENARIOS[auction.market.code].prepare(auction, now=now)
            busy_days.bid(auction, at=now, periods=periods)
        Notification.objects.update(mail_due_at=None)

    def extend(self, *, days: int) -> None:
        """To so many days in all, with the invoices of their months."""
        invoiced = self._first_day.replace(day=1)
        months = {day.replace(day=1) for day in self._copy_days(days)}
        repeat(self._of_month, of=self.month, on=sorted(month for month in months if month < invoiced))

    def _copy_days(self, days: int) -> list[date]:
        earlier = (self.day - timedelta(back) for back in reversed(range(days)))
        missing = [day for day in earlier if day < self._first_day and _is_usual(day)]
        repeat(self._of_day, of=self.day, on=missing)
        self._first_day = missing[0]
        return missing


def _is_usual(day: date) -> bool:
    return len(periods_of(day, 60)) == 24


def _month_before(day: date) -> date:
    return (day.replace(day=1) - timedelta(1)).replace(day=1)


def _play(day: date, periods: int | None, now: datetime) -> None:
    _enter_inputs(day, periods)
    cleared = [busy_days.clear(series, day, periods=periods) for series in Series.objects.all()]
    _transfer(cleared)
    for auction in final_auctions():
        assess(auction, clock=lambda: now)
        given = auction.allocations.filter(mw__gt=0)
        record_use(
            auction, {(row.border_id, row.period): row.mw for row in given}, now=auction.periods[-1].end
        )
    Notification.objects.update(mail_due_at=None)


@transaction.atomic
def _enter_inputs(day: date, periods: int | None) -> None:
    """The most that operators might: demand and NTC for each hour, with a line in the audit log for each."""
    operator, at = person("operator"), periods_of(day - timedelta(3), 60)[12].start
    rows: list[Demand | Ntc] = []
    for standing in (*Demand.objects.filter(start=""), *Ntc.objects.all()):
        kind: Any = type(standing)
        values = {field.attname: getattr(standing, field.attname) for field in kind._meta.concrete_fields}
        for hour in periods_of(day, 60)[:periods]:
            own = {"first_day": day, "last_day": day, "start": hour.start_clock, "end": hour.end_clock}
            rows.append(kind.objects.create(**values | own | {"id": None}))
    Change.objects.bulk_create(
        Change(
            at=at,
            operator=operator,
            who=operator.email,
            kind=str(row._meta.verbose_name),
            row_id=str(row.pk),
            row=f"Made-up figure {row.pk}",
            before={},
            after={"first_day": day, "mw": row.mw},
        )
        for row in rows
    )
    ExchangeRate.objects.create(day=market_date(at), sek_per_eur=Decimal(11), stored_at=at)


def _transfer(auctions: list[Auction]) -> None:
    """In each auction that allows it, one BSP hands an hour to another."""
    sender, receiver = person("trader"), person("second-trader")
    for auction in auctions:
        lot, at = auction.obligations.filter(bsp__code=OWN_BSP).first(), auctions[-1].results_due_at
        if lot and auction.settings.transfers_allowed:
            period = auction.periods[lot.period]
            order = Order(
                bsp=sender.company,
                sender=sender,
                position=Position(lot.product, lot.area),
                day=auction.delivery_date,
                start=period.start_clock,
                end=period.end_clock,
                mw=lot.mw,
            )
            transfer = transfers.propose(order, receiver=receiver.company, now=at)
            transfers.accept(transfer, by=receiver, now=at)
            transfers.approve(transfer, by=person("operator"), now=at)


def _invoice(month: date, now: datetime) -> None:
    """One TSO issues its invoices, and the others' stay drafts."""
    finance = person("finance")
    drafts = [draft for market in Market.objects.all() for draft in draft_month(market, month, now=now)]
    own = {draft.pk: draft.digest for draft in drafts if draft.issuer == finance.company}
    if refusals := issue_invoices(own, by=finance, now=now).refusals:
        raise RuntimeError(" ".join(refusals))
    Notification.objects.update(mail_due_at=None)
