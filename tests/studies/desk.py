"""Short ways to play a day and to study it. They need the `markets` fixture."""

import io
from decimal import Decimal

import openpyxl
from django.utils import timezone

from marketportal.accounts.models import Role
from marketportal.markets.models import Demand, Market
from marketportal.studies.ordering import start_study
from marketportal.studies.running import advance
from tests import portal
from tests.crosszonal import frr
from tests.portal import DAY

HOUR = {"start": "08:00", "end": "09:00"}


def operator(tso="DK"):
    return portal.user(portal.tso(tso), Role.OPERATOR)


def bid(bsp, market, area, mw, price, *, day=DAY, name=None, **terms):
    """In the first product of the FCR Cooperation, or upward from 08:00 to 09:00."""
    usual = {"product": "fcr"} if market == "fcr-cooperation" else {"product": "up"} | HOUR
    terms = usual | {"market": market, "area": area, "delivery_date": day} | terms
    company = portal.bsp(bsp, area[:2])
    portal.prequalify(company, area, 1000, market, terms["product"])
    portal.submit(company, portal.entry(name or f"{area} {mw} at {price}", mw, price, **terms))


def clear(*series, day=DAY):
    for code in series:
        portal.clear(portal.auction(code, day))


def no_standing_demand():
    Demand.objects.filter(last_day=None).delete()


def cooperation_day(day=DAY):
    """AT needs 20 MW and so has a core share of 6. DE's 14 MW at 10 and AT's 6 MW at 50 cost 440."""
    no_standing_demand()
    portal.demand("AT", 20, first_day=day, last_day=day, start="00:00", end="04:00")
    bid("alpha", "fcr-cooperation", "DE", 100, 10, day=day)
    bid("beta", "fcr-cooperation", "AT", 15, 50, day=day)
    clear("fcr-cooperation", day=day)


def shared_border_day():
    """SE4 can send DK2 10 MW at 10 + 0.1. Each market needs 10 MW there, at home for 20 or for 50.

    aFRR goes first and imports for 101, which leaves mFRR to pay 500. The other way round is 200 + 101.
    """
    frr.ntc_everywhere()
    frr.ntc(100)
    frr.prices()
    for market, price in (("afrr", 20), ("mfrr", 50)):
        portal.demand("DK2", 10, market, "up", **HOUR)
        bid("north", market, "SE4", 50, 10)
        bid("home", market, "DK2", 10, price)
    clear("afrr", "mfrr")


def start(kind, markets, *changes, first_day=DAY, last_day=None, by=None, **more):
    return start_study(
        kind,
        markets=list(Market.objects.filter(code__in=markets.split())),
        first_day=first_day,
        last_day=last_day or first_day,
        changes=changes,
        operator=by or operator(),
        now=timezone.now(),
        **more,
    )


def finish(study):
    while advance(study.pk):
        pass
    study.refresh_from_db()
    return study


def run(*args, **more):
    """The finished study's workbook: each table's rows by its name, and the lines of About."""
    study = finish(start(*args, **more))
    assert study.state == "done", study.error
    return sheets(study.workbook.content)


def sheets(content):
    found = {}
    for sheet in openpyxl.load_workbook(io.BytesIO(content)):
        rows = [[_exact(cell) for cell in row] for row in sheet.values]
        if sheet.title == "About":
            found["About"] = "\n".join(row[0] or "" for row in rows)
        else:
            header = next(place for place, row in enumerate(rows) if not any(row)) + 1
            found[sheet.title] = rows[header + 1 :]
    return found


def summary(book, figure="Cost, EUR"):
    return {row[0]: (row[2], row[3]) for row in book["Summary"] if row[1] == figure}


def _exact(cell):
    return Decimal(str(cell)) if isinstance(cell, float) else cell
