"""Seeded random bids in each market, through clearing to issued invoices, around the clock changes."""

from collections import defaultdict
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from random import Random

import pytest

from clearing.money import cents
from marketportal.accounts.models import Company
from marketportal.auctions.procedures import procedure_of
from marketportal.crosszonal.models import Border, Curtailment, Ntc
from marketportal.demo.scenarios.base import entry, price_near
from marketportal.demo.scenarios.frr import Frr
from marketportal.markets.models import Auction, Demand
from marketportal.obligations.models import Obligation
from settlement.corrections import difference_of
from settlement.drafting import draft_month
from settlement.lines import total
from settlement.models import Drafting, Invoice
from settlement.month_end import draft_due_months
from settlement.reconciliation import reconcile
from settlement.workbook import workbook_of
from tabular import read_sheets
from tests import portal
from tests.settlement import months

pytestmark = pytest.mark.usefixtures("markets")

LATER = datetime(2027, 12, 1, tzinfo=UTC)
SPRING, AUTUMN, AUTUMN_2023 = date(2027, 3, 28), date(2027, 10, 31), date(2023, 10, 29)
# The first area is cheap and the last is dear, so that capacity crosses borders.
AREAS = {
    "fcr-cooperation": ["DE", "AT", "BE"],
    "nordic-fcr": ["SE", "DK2"],
    "afrr": ["NO1", "SE3", "SE4", "DK2"],
    "mfrr": ["SE3", "SE4", "DK2"],
}


def play(code, days, dice):
    market = months.market(code)
    product = market.products.first()
    Demand.objects.update(first_day=date(2020, 1, 1), mw=0)
    Ntc.objects.bulk_create(Ntc(border=each, first_day=days[0], mw=25) for each in Border.objects.all())
    bsps = {area: portal.bsp(f"bsp-{area}", area[:2]) for area in AREAS[code]}
    for area, bsp in bsps.items():
        portal.prequalify(bsp, area, 1000, code, product.code)
        Demand.objects.filter(area__code=area).delete()
        portal.demand(area, dice.randint(9, 15), code, product.code)
    for company in Company.objects.all():
        months.enter_details(company)
    for day in days:
        for series in market.series.all():
            auction = portal.auction(series.code, day)
            early = auction.gate_closes_at - timedelta(hours=3)
            if market.features.borders:
                Frr(scale=1).prepare(auction, now=early)
            for rank, (area, bsp) in enumerate(bsps.items()):
                portal.submit(bsp, *bids(auction, auction.areas[area], product, rank, dice), at=early)
            portal.clear(auction)
    return market


def bids(auction, area, product, rank, dice):
    step = auction.market.features.step_mw
    for period in (*auction.periods[:4], auction.periods[-1]):
        for name in "abc":
            mw = dice.randint(int(3 / step), int(11 / step)) * step
            yield entry(
                auction, area, product, period, period, name, mw=mw, price=price_near(9 * 3**rank, dice)
            )


def column_total(sheet, heading):
    """What a reader of the file gets by adding a column up, and the total that is stored below it."""
    headings, *rows, totals = (row.cells for row in sheet.rows)
    index = list(headings).index(heading)
    return sum(Decimal(str(row[index])) for row in rows), Decimal(str(totals[index]))


@pytest.mark.parametrize(
    ("code", "day", "kinds"),
    [
        ("fcr-cooperation", SPRING, {"net_position", "award"}),
        ("fcr-cooperation", AUTUMN_2023, {"net_position", "pool"}),
        ("nordic-fcr", AUTUMN, {"exchange", "award"}),
        ("nordic-fcr", SPRING, {"exchange", "award"}),
        ("nordic-fcr", AUTUMN_2023, {"sum_a", "sum_b", "sum_c", "award_as_bid"}),
        ("afrr", AUTUMN, {"exchange", "congestion_income"}),
        ("mfrr", SPRING, {"exchange", "congestion_income"}),
    ],
)
def test_lines_add_up_to_their_invoice_and_the_tsos_to_zero(code, day, kinds):
    days = [day] if code.endswith("frr") else [day - timedelta(1), day]
    market = play(code, days, Random(f"{code} {day}"))
    drafts = draft_month(market, day.replace(day=1), now=LATER)
    assert kinds <= {line.kind for draft in drafts for line in draft.lines}

    expected = defaultdict(Decimal)
    for auction in Auction.objects.all():
        for line in procedure_of(auction).tso_lines(auction):
            expected[line.tso] += line.amount
            expected[line.counterparty or code] -= line.amount
    for line in Obligation.objects.select_related("bsp", "area__tso"):
        expected[line.bsp.code] += line.amount
        expected[line.area.tso.code] -= line.amount
    invoiced = defaultdict(Decimal)
    for draft in drafts:
        invoiced[draft.supplier.code] += draft.net
        invoiced[draft.customer.code] -= draft.net
        assert draft.net == cents(draft.net) == total(draft.lines) >= 0
        _, daily, lines = read_sheets(workbook_of(draft))
        assert column_total(daily, "Net, EUR") == column_total(lines, "Amount, EUR") == (draft.net, draft.net)
    assert all(invoiced[company] == expected[company] for company in {*invoiced, *expected})
    assert invoiced[code] == 0  # the common account, if there is one
    assert len({draft.pair for draft in drafts}) == len(drafts)

    reconciliation = reconcile(Drafting.objects.get())
    assert (reconciliation.adds_up, reconciliation.agrees) == (True, True)
    stated = {
        (line.delivery.start, line.delivery.end) for draft in drafts for line in draft.lines if line.bid
    }
    assert stated == set(Obligation.objects.values_list("starts_at", "ends_at"))


def test_a_late_curtailment_reaches_the_invoices_and_can_turn_one_round():
    market = play("mfrr", [SPRING], Random(1))
    draft_due_months(now=LATER)
    (before,) = months.issue(months.invoice("SE", "DK"), now=LATER).issued
    border = next(border for border in Border.objects.all() if border.zones == ("SE4", "DK2"))
    curtailment = Curtailment.objects.create(
        border=border, day=SPRING, capacity_mw=0, requested_by=portal.tso("SE"), reason="A cable fault"
    )
    cost = before.net + 100
    curtailment.costs.create(product=market.products.first(), bought_by=portal.tso("DK"), amount=cost)
    draft_due_months(now=LATER)
    draft = Invoice.objects.get(corrects=before)
    assert (draft.supplier.code, draft.issuer.code, draft.net) == ("DK", "SE", 100)
    difference = difference_of(draft)
    assert (difference.net_before, difference.net) == (-before.net, cost)
    assert [(line.item, line.amount) for line in difference.lines] == [("Curtailment costs", cost)]

    curtailment.shares.create(tso=portal.tso("DK"), percent=100)
    draft_due_months(now=LATER)
    assert not before.corrections.exists()
