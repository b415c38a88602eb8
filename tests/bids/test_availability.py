from decimal import Decimal

import pytest

from marketportal.accounts.models import Role
from marketportal.auctions.models import Run
from marketportal.bids.models import Unavailability
from marketportal.participants.prequalification import decide
from tabular import InputError
from tests import portal
from tests.portal import NOW, entry, submit


def suspend(unit):
    unit.status, unit.reason = "suspended", "Failed its test."
    decide(unit, by=portal.user(unit.area.tso, Role.OPERATOR), now=NOW)


def marked():
    return sorted((mark.bid.name, mark.period) for mark in Unavailability.objects.all())


def test_a_suspension_warns_and_the_dearest_bids_go_at_the_gate(markets):
    alpha = portal.bsp()
    trader = portal.user(alpha)
    portal.prequalify(alpha, mw=25)
    unit = portal.prequalify(alpha, mw=15)
    submit(alpha, entry("cheap", 20, 10), entry("middle", 10, 20, end="08:00"), entry("dear", 10, 30))
    suspend(unit)
    assert "come to 40 MW, but 25 MW" in trader.notifications.get(subject__contains="above").body

    auction = portal.auction()
    assert portal.clear(auction).bsp_payments == {"alpha": Decimal(20 * 10 + 10 * 20)}
    assert marked() == [("dear", 0), ("middle", 0)]
    assert len(Run.final_of(auction).case().bids) == 2
    assert trader.notifications.filter(subject__contains="marked unavailable").count() == 1
    page = portal.signed_in(alpha).get(auction.url("auction")).text
    assert "Marked unavailable.</strong> At the gate, bids for FCR in DE" in page


def test_a_pair_becomes_unavailable_as_a_whole(markets):
    alpha, terms = portal.bsp(), {"market": "afrr", "area": "FI", "end": "01:00", "link": "p"}
    unit = portal.prequalify(alpha, "FI", 10, "afrr", "up")
    portal.prequalify(alpha, "FI", 10, "afrr", "down")
    submit(alpha, entry("u", product="up", **terms), entry("d", product="down", **terms))
    suspend(unit)
    portal.clear(portal.auction("afrr"))
    assert marked() == [("d", 0), ("u", 0)]


def test_an_award_takes_up_room_in_the_days_other_auction(markets):
    alpha, terms = portal.bsp(), {"area": "SE", "product": "fcr-n", "end": "01:00"}
    trader = portal.user(alpha)
    portal.prequalify(alpha, "SE", 10, "nordic-fcr", "fcr-n")
    portal.demand("SE", 6, "nordic-fcr", "fcr-n")
    second = terms | {"market": "nordic-fcr-2"}
    submit(alpha, entry("first", 6, market="nordic-fcr-1", **terms))
    submit(alpha, entry("fits", 4, 10, **second), entry("too much", 5, 11, **second))
    portal.clear(portal.auction("nordic-fcr-1"))
    assert "6 MW of them are held already" in trader.notifications.get(subject__contains="above").body
    with pytest.raises(InputError):
        submit(alpha, entry("more", 1, **second))
    portal.clear(portal.auction("nordic-fcr-2"))
    assert marked() == [("too much", 0)]
