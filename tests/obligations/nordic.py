"""Short ways to play a Nordic day in a test. They need the `markets` fixture."""

from datetime import timedelta
from decimal import Decimal

from marketportal.accounts.models import Role
from marketportal.markets.clock import Clock
from marketportal.obligations import calls, transfers
from marketportal.obligations.days import Order, Position
from tests import portal
from tests.portal import DAY

FIRST, SECOND = "nordic-fcr-1", "nordic-fcr-2"


def at(clock, day=DAY, days=0):
    return Clock.parse(clock).instant(day + timedelta(days))


MORNING_BEFORE = at("09:00", days=-1)  # between the two gates
DAWN = at("05:00")


def bsp(code, area="DK2", mw=100):
    company = portal.bsp(code, area[:2])
    portal.prequalify(company, area, mw, "nordic-fcr", "fcr-n")
    portal.user(company)
    return company


def demand(area, mw, start="08:00", end="10:00"):
    portal.demand(area, mw, "nordic-fcr", "fcr-n", start=start, end=end)


def bid(company, series, name, mw, price, start="08:00", end="10:00", day=DAY, **more):
    area = company.prequalifications.first().area.code
    terms = {"market": series, "delivery_date": day, "area": area, "product": "fcr-n"} | more
    portal.submit(company, portal.entry(name, mw, price, start, end, **terms), at=at("12:00", day, -3))


def clear(series, day=DAY):
    return portal.clear(portal.auction(series, day))


def order(company, mw, start="08:00", end="09:00", day=DAY, **more):
    unit = company.prequalifications.first()
    return Order(
        bsp=company,
        sender=portal.user(company),
        day=day,
        start=Clock.parse(start),
        end=Clock.parse(end),
        mw=None if mw is None else Decimal(str(mw)),
        **{"position": Position(unit.product, unit.area, unit.sub_area)} | more,
    )


def operator(tso="DK"):
    return portal.user(portal.tso(tso), Role.OPERATOR)


def agreed(an_order, receiver, now=MORNING_BEFORE, **more):
    """A transfer that waits for the TSO."""
    transfer = transfers.propose(an_order, receiver=receiver, now=now, **more)
    transfers.accept(transfer, by=portal.user(receiver), now=now)
    return transfer


def transferred(an_order, receiver, now=MORNING_BEFORE, **more):
    transfer = agreed(an_order, receiver, now, **more)
    transfers.approve(transfer, by=operator(), now=now)
    return transfer


def open_call(an_order, now=DAWN):
    call = calls.report(an_order, now=now)
    calls.call_for_offers(call, until=now + timedelta(minutes=15), by=operator(), now=now)
    return call


def offer(call, company, mw, price, start="08:00", end="09:00", now=None):
    stated = order(company, mw, start, end, call.delivery_date)
    return calls.make_offer(call, stated, price=Decimal(str(price)), now=now or call.called_at)


def close(call, **more):
    calls.close_call(call, **{"by": operator(), "now": call.offers_until} | more)


def total(company, field, **filters):
    return sum(company.obligations.filter(**filters).values_list(field, flat=True))


def subjects(company, role=Role.TRADER):
    return "\n".join(portal.user(company, role).notifications.values_list("subject", flat=True))
