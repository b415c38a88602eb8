"""NTC, limits and borders, as an operator enters them."""

from datetime import date, timedelta
from decimal import Decimal

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from clearing.validation import validate
from marketportal.auctions.freezing import freeze_case
from marketportal.crosszonal.capacity import limits_of, ntc_of
from marketportal.crosszonal.models import Border, DefaultLimit, Ntc, RegulatorNotice, SecurityLimit
from marketportal.markets.models import Notice
from tests import portal
from tests.crosszonal import frr
from tests.crosszonal.frr import AUTUMN, ONE_DAY, SPRING, errors, url
from tests.markets.desk import offer_in
from tests.portal import DAY, NOW

pytestmark = pytest.mark.usefixtures("markets")

HEADER = "from,to,delivery_date,start,end,mw\n"


def day_ntc(day=DAY):
    return ntc_of(portal.auction("afrr", day), [frr.border()])[frr.border()]


def limits(day=DAY):
    rows = limits_of(portal.auction("afrr", day), [frr.border()])[frr.border()]
    return [(row.limit, row.ceiling) for row in rows]


def lower(tso, **fields):
    form = {"border": frr.border().pk, "tso": portal.tso(tso).pk, "reason": "Cable work", "first_day": DAY}
    return errors(frr.operator(tso).post(url("securitylimit_add"), form | fields))


def announce(percent, first_day):
    form = {"border": frr.border().pk, "percent": percent, "first_day": first_day, "reason": "Few bids"}
    return errors(frr.operator().post(url("defaultlimit_add"), form))


def test_the_grid_overrides_a_standing_value_and_gives_it_back():
    dane, border = frr.operator(), frr.border()
    assert not errors(dane.post(url("ntc_add"), {"border": border.pk, "mw": 1300, "first_day": "2027-01-01"}))
    frr.save_grid(dane, {border: {1: "900", 2: "900,0"}})
    frr.save_grid(dane, {border: {13: "700"}}, minutes=15)
    assert day_ntc().mw[:5] == [1300, 900, 900, 700, 1300]
    frr.save_grid(dane, {border: {1: "", 3: ""}})
    assert day_ntc().mw[:5] == [1300, 1300, 900, 1300, 1300]
    assert set(day_ntc(DAY + ONE_DAY).mw) == {1300}
    assert "at most one decimal" in frr.save_grid(dane, {border: {0: "1", 5: "0.25"}}).text
    assert day_ntc().mw[0] == 1300


def test_an_upload_follows_both_clock_changes():
    rows = (
        f"SE4,DK2,{AUTUMN},00:00,02:00B,100\nse4,10YDK-2--------M,{AUTUMN},02:00B,03:00,200\n"
        f"SE4,DK2,{AUTUMN},03:00,00:00,300\nSE4,DK2,{SPRING},00:00,03:00,100\nSE4,DK2,{SPRING},03:00,24:00,300\n"
    )
    assert frr.upload(frr.operator(), "ntc_upload", HEADER + rows).status_code == 302
    assert day_ntc(AUTUMN).mw == [100] * 3 + [200] + [300] * 21
    assert day_ntc(SPRING).mw == [100] * 2 + [300] * 21
    assert day_ntc(AUTUMN + ONE_DAY).mw == [100] * 3 + [300] * 21
    assert day_ntc(SPRING + ONE_DAY).mw == [100] * 3 + [300] * 21


def test_an_upload_names_every_fault_and_stores_nothing():
    rows = {
        f"SE4,DK2,{DAY},,,100": None,
        f"SE4,DK2,{DAY},08:00,09:00,200": "an earlier row has another value",
        f"SE4,FI,{DAY},,,100": "no border from",
        f"SE3,SE4,{DAY},,,100": "not a border of your TSO",
        f"DK2,SE4,{DAY},,,-5": "from 0 to",
        f"DK2,SE4,{DAY},08:10,09:00,5": "quarter of an hour",
        f"DK2,SE4,{DAY},09:00,08:00,5": "not after the start",
        f"DK2,SE4,{DAY},09:00,,5": "both start and end",
        f"DK2,SE4,{AUTUMN},02:00,04:00,5": "occurs twice",
        "DK2,SE4,2072-01-14,,,5": "days away",
    }
    faults = frr.upload(frr.operator(), "ntc_upload", HEADER + "\n".join(rows)).context["faults"]
    assert [fault.row for fault in faults] == list(range(3, 12))
    assert all(cause in fault.cause for cause, fault in zip(list(rows.values())[1:], faults, strict=True))
    assert not Ntc.objects.exists()


def test_the_template_can_be_uploaded_as_it_is():
    frr.ntc_everywhere(500)
    dane = frr.operator()
    assert (
        frr.upload(dane, "ntc_upload", dane.get(url("ntc_upload") + "?template").content).status_code == 302
    )
    assert list(Ntc.objects.filter(last_day=date(2027, 1, 13)).values_list("start", "mw")) == [("", 500)] * 8


def test_each_hour_borrows_from_the_latest_day_that_has_it():
    for back, mw, hours in ((9, 100, {}), (5, 200, {}), (2, 300, {"start": "01:00", "end": "03:00"})):
        frr.ntc(mw, first_day=DAY - back * ONE_DAY, last_day=DAY - back * ONE_DAY, **hours)
    frr.ntc(400, first_day=DAY, last_day=DAY, start="02:00", end="03:00")
    frr.ntc(500, first_day=DAY + ONE_DAY)
    assert day_ntc().mw[:4] == [200, 300, 400, 200]
    assert (day_ntc().borrowed_from, day_ntc().lacking) == (DAY - 5 * ONE_DAY, False)


def test_ntc_stays_once_the_day_is_final():
    row, dane = frr.ntc(300), frr.operator()
    portal.clear(portal.auction("afrr"))
    assert "are final" in frr.upload(dane, "ntc_upload", f"{HEADER}SE4,DK2,{DAY},,,1").text
    form = {"border": row.border_id, "mw": 1, "first_day": DAY}
    assert "earliest first day is 2027-01-15" in errors(dane.post(url("ntc_add"), form))
    assert dane.post(url("ntc_change", row.pk), form | {"first_day": DAY + ONE_DAY}).status_code == 403
    assert frr.save_grid(dane, {row.border: {0: "1"}}).status_code == 403
    assert list(Ntc.objects.values_list("mw", flat=True)) == [300]


def test_another_tsos_border_is_read_only():
    row, finn = frr.ntc(300), frr.operator("FI")
    form = {"border": row.border_id, "mw": 1, "first_day": DAY, "percent": 12, "day": DAY}
    assert finn.get(url("ntc_change", row.pk)).status_code == 200
    for name, pk in (("ntc_change", row.pk), ("ntc_delete", row.pk), ("border_delete", row.border_id)):
        assert finn.post(url(name, pk), form | {"post": "yes"}).status_code == 403
    for model in ("ntc", "securitylimit", "defaultlimit"):
        assert "border" in finn.post(url(f"{model}_add"), form).context["adminform"].form.errors
    assert frr.save_grid(finn, {row.border: {0: "1"}}).status_code == 403
    assert errors(
        finn.post(url("border_add"), {"source": portal.area("DK2").pk, "target": portal.area("FI").pk})
    )


@pytest.mark.parametrize(
    "page",
    [
        *(f"{model}_changelist" for model in ("border", "ntc", "securitylimit", "priceday", "forecast")),
        *("ntc_grid", "ntc_upload", "priceday_grid", "priceday_upload"),
    ],
)
def test_pages_are_for_operators_and_need_few_queries(page):
    frr.ntc_everywhere(300)
    frr.prices()
    portal.auction("afrr")
    query = "" if page.endswith("changelist") and "forecast" not in page else f"?day={DAY}"
    dane = frr.operator()
    with CaptureQueriesContext(connection) as queries:
        assert dane.get(url(page) + query).status_code == 200
    assert len(queries) < 30
    assert portal.signed_in(portal.bsp()).get(url(page)).status_code == 302


def test_the_lower_of_two_tsos_limits_holds_and_each_lifts_only_its_own(client):
    assert not lower("SE", limit_percent=6, max_percent=15)
    assert not lower("DK", max_percent=4, start="01:00", end="02:00", reason="Converter test")
    assert limits()[:3] == [(6, 15), (4, 4), (6, 15)]
    assert "Converter test; Cable work" in client.get(portal.auction("afrr").url("result")).text
    assert not lower("DK", first_day=DAY + ONE_DAY)
    assert set(limits(DAY + ONE_DAY)) == {(6, 15)}
    swedish = SecurityLimit.objects.get(tso__code="SE")
    assert (
        frr.operator("DK").post(url("securitylimit_delete", swedish.pk), {"post": "yes"}).status_code == 403
    )
    assert "ceiling is below the limit" in lower("DK", limit_percent=8, max_percent=5)
    assert "less than or equal to 20" in lower("DK", max_percent=21)


def test_a_limit_within_two_hours_of_the_gate_needs_a_delay(clock):
    portal.auction("mfrr")
    fixed_at = portal.auction("afrr").gate_closes_at - timedelta(hours=2)
    clock.move_to(fixed_at - timedelta(seconds=1), tick=False)
    assert not lower("DK", limit_percent=5)
    clock.move_to(fixed_at, tick=False)
    dane, first = frr.operator(), SecurityLimit.objects.get()
    form = {
        "border": first.border_id,
        "tso": first.tso_id,
        "reason": "Fault",
        "first_day": DAY,
        "limit_percent": 4,
    }
    late = dane.post(url("securitylimit_add"), form)
    assert "needs a later gate" in errors(late)
    dane.post(url("securitylimit_delete", first.pk), {"post": "yes"})
    assert errors(dane.post(url("securitylimit_change", first.pk), form | {"first_day": DAY + ONE_DAY}))
    assert set(limits()) == {(5, 20)}

    assert not errors(dane.post(url("securitylimit_add"), form | offer_in(late)))
    assert set(limits()) == {(4, 20)}
    assert portal.auction("afrr").gate_closes_at > fixed_at + timedelta(hours=2)

    portal.clear(portal.auction("afrr"))
    assert "earliest first day is 2027-01-15" in lower("DK", limit_percent=3)
    assert dane.post(url("securitylimit_delete", first.pk), {"post": "yes"}).status_code == 403


def test_a_default_rises_in_steps_with_two_weeks_notice(client):
    earliest = date(2027, 1, 26)  # its gate closes on the 25th, two weeks from now
    assert "earliest day is 2027-01-26" in announce(12, earliest - ONE_DAY)
    assert "the next is 12 %" in announce(14, earliest)
    assert not announce(12, earliest)
    assert not announce(14, earliest + 2 * ONE_DAY)
    assert "Choose a day after 2027-01-28" in announce(16, earliest + ONE_DAY)

    assert [limits(earliest + n * ONE_DAY)[0] for n in (-1, 0, 2)] == [(10, 20), (12, 20), (14, 20)]
    assert str(RegulatorNotice.objects.last()) == "SE4 → DK2 from 2027-01-26: default limit of 12 %"
    assert Notice.current(NOW).last().title == "The default limit on SE4 → DK2 is 12 % of NTC from 2027-01-26"
    assert "is 12 % from 2027-01-26: Few bids" in client.get(portal.auction("afrr").url("result")).text


PERCENT = st.none() | st.decimals(0, 20, places=2)


@settings(max_examples=10, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck))
@given(default=st.sampled_from(range(10, 21, 2)), rows=st.lists(st.tuples(PERCENT, PERCENT), max_size=2))
def test_any_mix_of_limits_gives_a_valid_case(default, rows):
    for model in (SecurityLimit, DefaultLimit):
        model.objects.all().delete()
    border = frr.border()
    DefaultLimit.objects.create(border=border, percent=default, first_day=DAY, announced_at=NOW)
    for tso, (limit, ceiling) in zip(("DK", "SE"), rows, strict=False):
        SecurityLimit.objects.create(
            border=border, tso=portal.tso(tso), limit_percent=limit, max_percent=ceiling, first_day=DAY
        )
    case = freeze_case(portal.auction("afrr"), now=NOW).case
    validate(case)
    [frozen] = [each for each in case.borders if (each.source, each.target) == border.zones]
    assert frozen.limit_percent == min([Decimal(default), *(n for row in rows for n in row if n is not None)])


def test_both_directions_of_a_border_come_and_go_together():
    finn, form = frr.operator("FI"), {"source": portal.area("FI").pk, "target": portal.area("NO4").pk}
    count = Border.objects.count()
    assert not errors(finn.post(url("border_add"), form))
    assert "have a border already" in errors(finn.post(url("border_add"), form))
    assert "two different zones" in errors(finn.post(url("border_add"), form | {"target": form["source"]}))
    assert frr.border("NO4", "FI") in Border.objects.of(portal.auction("afrr"))
    assert frr.border("NO4", "FI") not in Border.objects.of(portal.auction("mfrr"))
    finn.post(url("border_delete", frr.border("NO4", "FI").pk), {"post": "yes"})
    assert Border.objects.count() == count

    portal.clear(portal.auction("afrr"))
    finn.post(url("border_delete", frr.border("SE1", "FI").pk), {"post": "yes"})
    assert Border.objects.count() == count
