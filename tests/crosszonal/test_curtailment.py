from decimal import Decimal

from marketportal.accounts.models import Role
from marketportal.auctions.procedures import procedure_of
from marketportal.crosszonal.curtailment import cuts_in
from marketportal.crosszonal.models import Curtailment
from settlement.sources import Sources
from tests import portal
from tests.crosszonal import frr
from tests.crosszonal.frr import AUTUMN, ONE_DAY, errors, url
from tests.portal import DAY


def cleared(day=DAY):
    frr.ntc(300)
    auctions = frr.import_to_zealand("afrr", 17, day), frr.import_to_zealand("mfrr", 40, day)
    for auction in auctions:
        portal.clear(auction)
    return auctions


def form(costs=(), shares=(), **fields):
    data = {
        "border": frr.border().pk,
        "day": DAY,
        "start": "08:15",
        "end": "10:00",
        "capacity_mw": 100,
        "requested_by": portal.tso("SE").pk,
        "reason": "Cable fault",
    }
    rows = {
        "costs": [
            {"product": portal.product(market, "up").pk, "bought_by": portal.tso(tso).pk, "amount": amount}
            for market, tso, amount in costs
        ],
        "shares": [{"tso": portal.tso(tso).pk, "percent": percent} for tso, percent in shares],
    }
    for prefix, each in rows.items():
        data |= {f"{prefix}-TOTAL_FORMS": len(each), f"{prefix}-INITIAL_FORMS": 0}
        data |= {f"{prefix}-{n}-{key}": value for n, row in enumerate(each) for key, value in row.items()}
    return data | fields


def record(**fields):
    return errors(frr.operator().post(url("curtailment_add"), form(**fields)))


def cost_lines(auction):
    lines = procedure_of(auction).tso_lines(auction)
    return [(line.tso, line.counterparty, line.amount) for line in lines if line.kind == "curtailment"]


def test_reservations_shrink_and_the_requester_pays_on_the_invoice(markets, client):
    afrr, mfrr = cleared()
    finance = portal.user(portal.tso("SE"), Role.FINANCE)
    assert not record()
    assert [(cut.period.index, cut.kept_mw) for cut in cuts_in(afrr)] == [
        (8, Decimal("5.6")),
        (9, Decimal("5.6")),
    ]
    assert {cut.kept_mw for cut in cuts_in(mfrr)} == {Decimal("4.3")}
    assert "Cable fault" in client.get(mfrr.url("result")).text
    assert cost_lines(mfrr) == []

    change = url("curtailment_change", Curtailment.objects.get().pk)
    assert frr.operator("FI").post(change, form(costs=[("mfrr", "FI", "9")])).status_code == 403
    assert not errors(frr.operator().post(change, form(costs=[("mfrr", "DK", "1234.56")])))

    assert (cost_lines(afrr), cost_lines(mfrr)) == ([], [("DK", "SE", Decimal("1234.56"))])
    [account] = Sources(mfrr.market, DAY.replace(day=1)).between_tsos()
    assert (account.supplier.code, account.customer.code) == ("SE", "DK")
    assert sum(line.amount for line in account.lines) == 13 * 30 * 24 - Decimal("1234.56")
    assert "1,234.56 EUR" in finance.notifications.get().body
    assert "5.6 of 17 MW remain" in frr.operator("FI").get(change).text


def test_shares_split_the_cost_to_the_cent_in_the_repeated_hour(markets, clock):
    clock.move_to(portal.auction("afrr", AUTUMN).gate_closes_at - ONE_DAY, tick=False)
    afrr, _ = cleared(AUTUMN)
    fields = {"day": AUTUMN, "end": "03:00", "costs": [("afrr", "DK", "100.01")]}
    assert "occurs twice" in record(**fields, start="02:00")
    assert not record(**fields, start="02:00B", shares=[("DK", "25"), ("SE", "37.5"), ("NO", "37.5")])
    assert [cut.period.index for cut in cuts_in(afrr)] == [3]
    assert sorted(cost_lines(afrr)) == [("DK", "NO", Decimal("37.51")), ("DK", "SE", Decimal("37.50"))]


def test_what_cannot_be_invoiced_is_refused(markets):
    frr.ntc(300)
    portal.clear(frr.import_to_zealand("afrr", 17))
    refusals = {
        "shrinks nothing": [
            {"capacity_mw": 300},
            {"border": frr.border("DK2", "SE4").pk},
            {"day": DAY + ONE_DAY},
        ],
        "takes nothing from Trilateral mFRR": [{"costs": [("mfrr", "DK", "5")]}],
        "takes no part": [
            {"costs": [("afrr", "DE", "5")]},
            {"shares": [("DE", "100")]},
            {"requested_by": portal.tso("DE").pk},
        ],
        "add up to 90 %": [{"shares": [("DK", "50"), ("SE", "40")]}],
        "duplicate": [{"shares": [("DK", "50"), ("DK", "50")]}],
        "greater than or equal to 0.01": [{"costs": [("afrr", "DK", "-5")]}],
        "not after the start": [{"end": "08:00", "costs": [("afrr", "DK", "5")]}],
        "valid choice": [{"border": frr.border("SE3", "SE4").pk, "costs": [("afrr", "DK", "5")]}],
    }
    for cause, attempts in refusals.items():
        for fields in attempts:
            assert cause in record(**fields)
    assert not Curtailment.objects.exists()
