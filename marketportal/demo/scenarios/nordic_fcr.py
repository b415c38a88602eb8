"""Sweden is cheap and exports to DK2. Each past day has a SEK block, a repurchase, a transfer and a direct
purchase. The days ahead leave such matters open for the demo's logins."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import date, datetime, timedelta
from decimal import Decimal
from random import Random

from marketportal.accounts.models import Company, Role, User
from marketportal.bids.entry import BidEntry
from marketportal.demo.companies import HOME_TSO, OTHER_BSP, OWN_BSP
from marketportal.demo.scenarios.base import Scenario, entry, price_near
from marketportal.markets.calendar import schedule
from marketportal.markets.clock import Clock, market_date
from marketportal.markets.models import Area, Auction, Demand, ExchangeRate, Market, Product
from marketportal.obligations import calls, transfers
from marketportal.obligations.days import Order, Position
from marketportal.obligations.models import Call, Transfer
from marketportal.obligations.repurchases import repurchase
from tabular import InputError

_SEK_PER_EUR = Decimal("11.2")
# product: (demand in DK2, demand in SE, usual price in EUR/MW/h)
_PRODUCTS = {"fcr-n": (18, 230, 30), "fcr-d-up": (44, 550, 14), "fcr-d-down": (42, 520, 9)}
# For each auction, BSP: its bids as (share of the area's demand, share of the usual price)
_FIRST = {OWN_BSP: [(0.35, 0.15)], OTHER_BSP: [(0.25, 0.15)], "se-hydro": [(0.55, 0.7), (0.3, 1), (0.2, 1.5)]}
_SECOND = {OWN_BSP: [(0.15, 0.8)], "se-storage": [(0.2, 0.8), (0.2, 1.1), (0.15, 1.4)]}
_HOURS_PER_BID = 6


class NordicFcr(Scenario):
    def set_up(self, market: Market, *, first_day: date) -> None:
        super().set_up(market, first_day=first_day)
        areas = Area.objects.get(code="DK2"), Area.objects.get(code="SE")
        for product in market.products.all():
            for area, mw in zip(areas, _PRODUCTS[product.code], strict=False):
                Demand.objects.create(product=product, area=area, first_day=first_day, mw=mw)
        day = first_day - timedelta(7)
        ExchangeRate.objects.create(day=day, sek_per_eur=_SEK_PER_EUR, stored_at=Clock(16 * 60).instant(day))

    def bids(
        self, auction: Auction, bsp: Company, area: Area, product: Product, dice: Random
    ) -> Iterator[BidEntry]:
        danish_mw, swedish_mw, level = _PRODUCTS[product.code]
        swedish = area.code == "SE"
        steps = (_SECOND if auction.series.follows_id else _FIRST).get(bsp.code, [])
        for start in range(0, len(auction.periods), _HOURS_PER_BID):
            periods = auction.periods[start : start + _HOURS_PER_BID]
            for step, (volume, price) in enumerate(steps, 1):
                block = swedish and step == 1 and len(periods) >= 3
                yield entry(
                    *(auction, area, product, periods[0], periods[-1], "block" if block else f"step {step}"),
                    mw=Decimal(f"{volume * (swedish_mw if swedish else danish_mw):.1f}"),
                    price=price_near(level * price * (float(_SEK_PER_EUR) if swedish else 1), dice),
                    currency="SEK" if swedish else "EUR",
                    block=block,
                    min_hours=Decimal(3) if block else None,
                )

    def follow_up(self, auction: Auction, *, now: datetime) -> None:
        at = auction.final_at or now
        day = _Day(auction, at)
        # The Danish bids are cheap, but an indivisible one can still lose, and then there is nothing to move.
        with suppress(InputError):
            if auction.series.follows_id is None:
                schedule(auction.series.followed_by, auction.delivery_date)
                day.before_the_second_gate(ahead=auction.delivery_date > market_date(now))
            else:
                day.after_the_second_auction(now)


class _Day:
    def __init__(self, auction: Auction, at: datetime) -> None:
        self._auction, self._at = auction, at
        self._operator = User.objects.filter(company__code=HOME_TSO, role=Role.OPERATOR)[0]
        self._own, self._other = (
            User.objects.filter(company__code=code, role=Role.TRADER)[0] for code in (OWN_BSP, OTHER_BSP)
        )

    def before_the_second_gate(self, *, ahead: bool) -> None:
        repurchase(self._order(self._own, "fcr-n", 8, 12, "2"), now=self._at)
        transfer = self._propose(self._own, self._other, "fcr-d-up", 16, 20)
        transfers.accept(transfer, by=self._other, now=self._at)
        if ahead:
            self._propose(self._other, self._own, "fcr-d-down", 18, 22)
        else:
            transfers.approve(transfer, by=self._operator, now=self._at)

    def after_the_second_auction(self, now: datetime) -> None:
        if self._auction.delivery_date <= market_date(now):
            call = self._call(self._own, "fcr-n", 13, 15, self._at, self._at + timedelta(minutes=15))
            offer = self._order(self._other, "fcr-n", 13, 15, "3")
            calls.make_offer(call, offer, price=Decimal(95), now=self._at)
            calls.close_call(call, by=self._operator, now=self._at + timedelta(minutes=15))
        until = Clock(21 * 60).instant(self._auction.delivery_date) - timedelta(minutes=15)
        if now < until:
            self._call(self._other, "fcr-d-up", 21, 24, now, until)

    def _order(self, trader: User, product: str, start: int, end: int, mw: str) -> Order:
        return Order(
            bsp=trader.company,
            sender=trader,
            position=Position(self._auction.products[product], self._auction.areas["DK2"]),
            day=self._auction.delivery_date,
            start=Clock(start * 60),
            end=Clock(end * 60),
            mw=Decimal(mw),
        )

    def _propose(self, sender: User, receiver: User, product: str, start: int, end: int) -> Transfer:
        order = self._order(sender, product, start, end, "5")
        return transfers.propose(order, receiver=receiver.company, now=self._at)

    def _call(self, trader: User, product: str, start: int, end: int, at: datetime, until: datetime) -> Call:
        call = calls.report(self._order(trader, product, start, end, "3"), reason="Made-up outage", now=at)
        calls.call_for_offers(call, until=until, by=self._operator, now=at)
        return call
