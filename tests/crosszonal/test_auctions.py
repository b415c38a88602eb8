"""Both markets from bid to TSO line, through the portal."""

from datetime import timedelta

import pytest
from django.core import mail
from django.core.mail.backends.base import BaseEmailBackend
from django.db import connection
from django.test.utils import CaptureQueriesContext

from clearing.case import at
from marketportal.accounts.models import Role
from marketportal.auctions.gate import close_gate
from marketportal.auctions.models import Run
from marketportal.auctions.run_states import clear_again
from marketportal.auctions.runs import clear_auction
from marketportal.auctions.unavailability import mark_unavailable
from marketportal.auctions.warnings import warn_of_missing_inputs
from marketportal.bids.models import Bid, Unavailability
from marketportal.crosszonal.models import Regulator, RegulatorNotice
from marketportal.crosszonal.regulators import mail_notices
from marketportal.markets.clock import Clock
from marketportal.markets.models import MarketSettings
from tabular import read_sheets
from tests import portal
from tests.crosszonal import frr
from tests.crosszonal.frr import AUTUMN, ONE_DAY, SPRING
from tests.portal import DAY

pytestmark = pytest.mark.usefixtures("markets")


def period_length(market, minutes):
    MarketSettings.objects.filter(market__code=market).update(period_minutes=minutes)


def allocated(auction, source="SE4", target="DK2"):
    return list(auction.allocations.filter(border=frr.border(source, target)).order_by("period"))


@pytest.mark.parametrize(
    ("day", "hours", "minutes"),
    [(DAY, 24, 60), (SPRING, 23, 60), (AUTUMN, 25, 60), (SPRING, 23, 15), (AUTUMN, 25, 15)],
)
def test_mfrr_gets_the_capacity_that_afrr_left(clock, day, hours, minutes):
    clock.move_to(Clock(600).instant(day - 3 * ONE_DAY), tick=False)
    for market in ("afrr", "mfrr"):
        period_length(market, minutes)
    frr.ntc_everywhere()
    frr.ntc(305)
    frr.prices(day - ONE_DAY, DK2=42)
    afrr, mfrr = frr.import_to_zealand("afrr", 18, day), frr.import_to_zealand("mfrr", 40, day)

    first, second = portal.clear(afrr), portal.clear(mfrr)

    periods = hours * 60 // minutes
    assert [(row.mw, row.earlier_mw, row.value) for row in allocated(afrr)] == [(18, 0, 3)] * periods
    assert [(row.mw, row.earlier_mw, row.percent) for row in allocated(mfrr)] == [(12, 18, 10)] * periods
    assert first.tso_net["SE"] == 18 * 10 * hours
    assert second.tso_net["SE"] == -second.tso_net["DK"] == 12 * (10 + 40 // 2) * hours
    assert sum(row.congestion_income for row in allocated(mfrr)) == 12 * 40 * hours
    assert list(mfrr.exchanges.values_list("exporter__code", "mw", "price")) == [("SE4", 12, 40)] * periods
    assert Run.final_of(afrr).remarks == Run.final_of(mfrr).remarks == []


def test_downward_capacity_reserves_the_opposite_direction():
    frr.ntc(300, "DK2", "SE4")
    afrr = frr.import_to_zealand("afrr", 40, product="down")
    portal.clear(afrr)
    exchange = afrr.exchanges.get(period=0)
    assert (exchange.exporter.code, exchange.border, exchange.mw) == ("SE4", frr.border("DK2", "SE4"), 30)
    assert (allocated(afrr, "DK2", "SE4")[0].mw, allocated(afrr)[0].mw) == (30, 0)


def test_a_quarter_of_afrr_counts_for_the_whole_hour_of_mfrr():
    period_length("afrr", 15)
    frr.ntc(300)
    portal.demand("DK2", 20, "afrr", "up", start="01:15", end="01:30")
    frr.offer("afrr", "SE4", 20, 10, start="01:15", end="01:30", exclusive="unit")
    frr.offer("mfrr", "SE4", 5, 1, end="03:00", name="same unit", exclusive="unit")
    mfrr = frr.import_to_zealand("mfrr", 40)
    portal.clear(portal.auction("afrr"))
    portal.clear(mfrr)
    assert [row.mw for row in allocated(mfrr)[:3]] == [30, 10, 30]
    assert list(Unavailability.objects.values_list("period", flat=True)) == [1]


def test_mfrr_loses_the_exclusive_bids_that_afrr_used():
    portal.demand("DK2", 10, "afrr", "up", start="00:00", end="02:00")
    portal.demand("DK2", 10, "mfrr", "up")
    portal.demand("FI", 10, "mfrr", "up")
    frr.offer("afrr", "DK2", 10, 5, end="03:00", name="as aFRR", exclusive="unit")
    company = frr.offer("mfrr", "DK2", 10, 5, end="04:00", name="as mFRR", exclusive="unit")
    frr.offer("mfrr", "DK2", 10, 30, name="other unit", exclusive="other")
    frr.offer("mfrr", "FI", 10, 7, exclusive="unit")  # another BSP's group of the same name
    mfrr = portal.auction("mfrr")

    portal.clear(portal.auction("afrr"))
    result = portal.clear(mfrr)

    assert result.prices["DK2"]["up"][:5] == [30, 30, 5, 5, 30]
    assert set(result.prices["FI"]["up"]) == {7}
    marks = Unavailability.objects.values_list("bid__name", "period", "taken_by__name")
    assert list(marks) == [("as mFRR", 0, "as aFRR"), ("as mFRR", 1, "as aFRR")]
    assert "taken in Nordic aFRR" in portal.signed_in(company).get(mfrr.url("auction")).text


def test_mfrr_follows_a_second_run_of_afrr():
    frr.ntc(300)
    portal.demand("DK2", 20, "afrr", "up")
    frr.offer("afrr", "SE4", 20, 10, exclusive="unit")
    frr.offer("afrr", "DK2", 20, 50)
    frr.offer("mfrr", "SE4", 5, 1, name="same unit", exclusive="unit")
    afrr, mfrr = portal.auction("afrr"), frr.import_to_zealand("mfrr", 40)
    for auction in (afrr, mfrr):
        close_gate(auction, now=auction.gate_closes_at)
        clear_auction(auction, clock=lambda: afrr.gate_closes_at)
    draft = Run.standing_of(mfrr).case()
    assert [
        at(each.reserved_mw, 0) for each in draft.borders if each.target == "DK2" and each.source == "SE4"
    ] == [20]
    assert Unavailability.objects.filter(bid__auction=mfrr).count() == 24
    assert not afrr.allocations.exists()

    swede = portal.user(portal.tso("SE"), Role.OPERATOR)
    bid = Bid.objects.get(auction=afrr, exclusive="unit")
    mark_unavailable(afrr, [bid], operator=swede, reason="Grid fault", now=afrr.gate_closes_at)
    portal.clear(afrr)
    portal.clear(mfrr)

    assert {row.mw for row in allocated(mfrr)} == {30}
    assert not Unavailability.objects.filter(bid__auction=mfrr).exists()


def test_used_values_stay_when_prices_are_corrected():
    frr.prices(DK2=42)
    afrr = portal.auction("afrr")
    close_gate(afrr, now=afrr.gate_closes_at)
    clear_auction(afrr, clock=lambda: afrr.gate_closes_at)
    frr.prices(DK2=90)
    dane = portal.user(portal.tso("DK"), Role.OPERATOR)
    clear_again(afrr, operator=dane, time_limit_seconds=60, now=afrr.gate_closes_at)
    portal.clear(afrr)
    assert afrr.runs.count() == 2
    assert {row.value for row in allocated(afrr)} == {3}


def test_a_raised_limit_reaches_the_regulators_and_reduced_demand_the_operators(settings, client):
    Regulator.objects.create(name="Made-up authority", email="nra@example.org", tso=portal.tso("DK"))
    dane = portal.user(portal.tso("DK"), Role.OPERATOR)
    frr.ntc(300)
    afrr, mfrr = frr.import_to_zealand("afrr", 10), frr.import_to_zealand("mfrr", 20, local_mw=0)
    portal.demand("DK2", 31, "mfrr", "up", start="08:00", end="09:00")
    portal.demand("DK2", 57, "mfrr", "up", start="09:00", end="10:00")
    portal.clear(afrr)
    portal.clear(mfrr)

    notices = RegulatorNotice.objects.order_by("pk")
    assert [str(notice) for notice in notices] == [
        "SE4 → DK2, 2027-01-14 08:00–09:00: limit raised to 13.67 %, 41 MW",
        "SE4 → DK2, 2027-01-14 09:00–10:00: limit raised to 20 %, 60 MW",
    ]
    assert "31 MW of mFRR up for DK2, beside 10 MW" in notices[0].reason
    assert notices[1].reason.endswith("DK2 needs 57 MW of mFRR up, and its own accepted bids give 0 MW.")
    shortfall = dane.notifications.get(subject__startswith="Shortfall")
    assert (
        shortfall.body
        == "Demand for mFRR up in DK2 is not met in 1 of 24 periods, by up to 7 MW (09:00–10:00)."
    )
    assert client.get(mfrr.url("result")).text.count(">raised<") == 2

    working, settings.EMAIL_BACKEND = settings.EMAIL_BACKEND, f"{__name__}.DownBackend"
    mail_notices()
    settings.EMAIL_BACKEND = working
    mail_notices()
    mail_notices()
    [sent] = mail.outbox
    assert sent.to == ["nra@example.org"]
    assert all(str(notice) in sent.body and notice.reason in sent.body for notice in notices)
    chosen = {"action": "workbook", "_selected_action": [notice.pk for notice in notices]}
    book = frr.operator("FI").post(frr.url("regulatornotice_changelist"), chosen)
    assert read_sheets(book.content)[0].rows[1].cells[3] == "08:00–09:00"


class DownBackend(BaseEmailBackend):
    def send_messages(self, messages):
        raise ConnectionRefusedError


def test_missing_inputs_never_stop_the_auction():
    frr.ntc(200, first_day=DAY - 3 * ONE_DAY, last_day=DAY - 3 * ONE_DAY)
    frr.prices(DAY - 4 * ONE_DAY, DK2=45)
    frr.prices(DAY - ONE_DAY, zones=["DK2", "SE4"], DK2=70)
    afrr = frr.import_to_zealand("afrr", 40)
    portal.clear(afrr)
    assert {(row.mw, row.value) for row in allocated(afrr)} == {(20, 6)}
    prices, borrowed, lacking = Run.final_of(afrr).remarks
    assert prices.endswith(
        "for 2027-01-13 are incomplete. Forecast values on every border rest on 2027-01-10."
    )
    assert borrowed == "NTC is missing on SE4 → DK2. That of 2027-01-11 stands in for it."
    assert "DK2 → SE4" in lacking
    assert "SE4 → DK2" not in lacking


def test_operators_are_warned_twice_well_before_the_gate():
    dane, afrr = portal.user(portal.tso("DK"), Role.OPERATOR), portal.auction("afrr")
    portal.auction("mfrr")
    frr.ntc_everywhere()
    frr.prices(zones=[zone for zone in frr.ZONES if zone != "NO4"])
    counts = []
    for hours in (17, 16, 10, 4, 1):
        warn_of_missing_inputs(now=afrr.gate_closes_at - timedelta(hours=hours))
        counts.append(dane.notifications.count())
    assert counts == [0, 1, 1, 2, 2]
    assert dane.notifications.first().body == "Day-ahead prices for 2027-01-13 are missing in NO4."


def test_the_public_sees_values_before_the_gate_and_allocations_only_when_final(client):
    frr.ntc_everywhere(300)
    frr.prices(DK2="47.25")
    afrr = frr.import_to_zealand("afrr", 40)
    before = client.get(afrr.url("result")).text
    assert "8.25" in before
    assert "From the day-ahead prices of 2027-01-13. Provisional" in before
    assert "Allocated cross-zonal capacity" not in before

    portal.clear(afrr)
    with CaptureQueriesContext(connection) as queries:
        after = client.get(afrr.url("result"))
    first = client.get(f"{afrr.url('result')}allocations.json").json()["rows"][0]
    assert (first["border"], first["start_cet_cest"], first["price_up_eur_mw_h"]) == (
        "SE4 → DK2",
        "00:00",
        40,
    )
    assert after.text.count("1,200.00") == 24
    assert "Decided on 2027-01-13 08:00" in after.text
    assert len(queries) < 55
    assert "Border limits" not in client.get(portal.auction().url("result")).text
