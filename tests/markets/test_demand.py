from datetime import date, timedelta
from decimal import Decimal

import pytest
from django.test import Client

from marketportal.audit.models import Change
from marketportal.markets.models import Demand, DemandRevision, Limit, MarketSettings, Notice
from tests.markets.desk import Desk, cet, demand_in, offer_in, refused, saved, text
from tests.portal import DAY, NOW, auction, clear, demand

SPRING, AUTUMN = date(2027, 3, 28), date(2027, 10, 31)
NEXT = DAY + timedelta(1)


def test_fewer_days_and_fewer_hours_override_a_standing_value(markets):
    demand("SE3", 50, "afrr", "up", first_day=DAY, last_day=DAY, start="08:00", end="10:00")
    demand("SE3", 40, "afrr", "up", first_day=DAY, last_day=DAY)
    demand("SE3", 30, "afrr", "up", first_day=DAY, last_day=NEXT)
    demand("SE3", 20, "afrr", "up", first_day=DAY)
    demand("SE3", 10, "afrr", "up")
    assert demand_in("SE3") == [40] * 8 + [50] * 2 + [40] * 14
    assert [demand_in("SE3", day=DAY + timedelta(ahead))[9] for ahead in (-1, 1, 2, 400)] == [10, 30, 20, 20]
    assert demand_in("SE4") == demand_in("SE3", product_code="down") == [0] * 24


def test_standing_hours_follow_the_clock(markets):
    demand("SE3", 5, "afrr", "up", start="02:00", end="04:00")
    assert demand_in("SE3", day=SPRING)[:4] == [0, 0, 5, 0]
    assert demand_in("SE3", day=AUTUMN)[:6] == [0, 0, 5, 5, 5, 0]


def test_the_grid_overrides_cells_and_an_emptied_one_falls_back(sweden):
    demand("SE3", 10, "afrr", "up")
    saved(sweden.grid({"SE3 up": {0: "20", 1: "20,0", 23: "1 000"}}))
    saved(sweden.grid({"SE3 up": {0: "", 2: "0"}}))
    assert demand_in("SE3") == [10, 20, 0] + [10] * 20 + [1000]
    assert demand_in("SE3", day=NEXT) == [10] * 24
    logged = Change.objects.filter(kind="demand", operator=sweden.operator).order_by("pk")
    assert [(change.before.get("start"), change.after.get("start")) for change in logged] == [
        (None, "00:00"),
        (None, "23:00"),
        ("00:00", None),
        (None, "01:00"),
        (None, "02:00"),
    ]


@pytest.mark.parametrize(("day", "minutes", "count"), [(SPRING, 60, 23), (AUTUMN, 60, 25), (AUTUMN, 15, 100)])
def test_the_grid_keeps_every_period_of_a_day_of_change_apart(sweden, day, minutes, count):
    MarketSettings.objects.filter(market__code="afrr").update(period_minutes=minutes)
    saved(sweden.grid({"SE1 up": {index: str(index + 1) for index in range(count)}}, day=day))
    assert demand_in("SE1", day=day) == list(range(1, count + 1))


def test_the_grid_can_make_a_day_standing(sweden):
    demand("SE3", 10, "afrr", "up")
    saved(sweden.grid({"SE3 up": {5: "7"}}))
    saved(sweden.grid({"SE3 up": {6: "8"}}, standing="on"))
    assert demand_in("SE3") == demand_in("SE3", day=NEXT) == [10] * 5 + [7, 8] + [10] * 17
    assert not Demand.objects.filter(last_day=DAY).exists()


def test_the_grid_shows_each_fault_in_its_cell_and_saves_nothing(sweden):
    response = sweden.grid({"SE3 up": {0: "5", 1: "5,5", 2: "-1", 3: "<i>"}})
    for cause in "Mend the 3 marked cells", "steps of 1 MW", "Enter from 0 to 100,000 MW", "is not a number":
        refused(response, cause)
    assert b"<i>" not in response.content
    assert demand_in("SE3") == [0] * 24


@pytest.mark.parametrize("cells", [{"FI up": {0: "5"}}, {"SE3 up": {24: "5"}}, {"SE3 up": {-1: "5"}}])
def test_the_grid_takes_only_the_operators_own_cells(sweden, cells):
    assert sweden.grid(cells).status_code == 403


def test_the_grid_with_odd_addresses(sweden):
    assert sweden.get("demand/grid/").status_code == 200
    assert "not held on that day" in text(sweden.get("demand/grid/?day=2001-01-01"))
    for query in "day=9999-12-31", "day=soon", "market=none":
        assert sweden.get(f"demand/grid/?{query}").status_code == 400
    assert sweden.post("demand/grid/", changes="[").status_code == 400


def test_revisions_are_kept_from_the_day_on_which_demand_is_public(sweden):
    saved(sweden.demand("SE3", 10, first_day=date(2027, 1, 18)))  # D-7 has begun for this day alone
    saved(sweden.grid({"SE3 up": {8: "12", 9: "12", 10: "10"}}, day=date(2027, 1, 18)))
    fields = "delivery_date__day", "span", "before_mw", "after_mw", "author", "revised_at"
    assert list(DemandRevision.objects.order_by("pk").values_list(*fields)) == [
        (18, "00:00–24:00", 0, 10, sweden.operator.pk, NOW),
        (18, "08:00–10:00", 10, 12, sweden.operator.pk, NOW),
    ]
    public, early = (
        text(Client().get(auction("afrr", date(2027, 1, day)).url("result"))) for day in (18, 19)
    )
    assert "08:00–10:00" in public
    assert sweden.operator.email not in public
    assert "Demand, MW" in public
    assert "Demand, MW" not in early


def test_within_two_hours_of_the_gate_a_change_needs_a_delay(sweden, clock):
    clock.move_to(cet("2027-01-13 05:29:59"))
    saved(sweden.grid({"SE3 up": {0: "5"}}))
    clock.move_to(cet("2027-01-13 05:30"))
    response = sweden.grid({"SE3 up": {0: "6"}})
    refused(response, "fixed since 2027-01-13 05:30 CET")
    assert demand_in("SE3")[0] == 5
    saved(sweden.grid({"SE3 up": {0: "6"}}, **offer_in(response)))
    assert demand_in("SE3")[0] == 6
    assert auction("afrr").gate_closes_at == auction("mfrr").gate_closes_at == cet("2027-01-13 07:45")
    assert "A line has tripped." in Notice.objects.first().text


def test_an_offer_that_has_run_out_moves_no_gate_and_is_made_anew(sweden, clock):
    clock.move_to(cet("2027-01-13 06:01"))
    offer = offer_in(sweden.demand("SE3", 9))
    clock.move_to(cet("2027-01-13 06:20"))
    response = sweden.demand("SE3", 9, **offer)
    assert (auction("afrr").gate_closes_at, Notice.objects.count()) == (cet("2027-01-13 07:30"), 0)
    saved(sweden.demand("SE3", 9, **offer_in(response)))
    assert auction("afrr").gate_closes_at == cet("2027-01-13 08:35")


def test_limits_edits_and_deletions_keep_the_same_deadline(sweden, clock):
    saved(sweden.limit("SE3", high=50))
    row = demand("SE3", 10, "afrr", "up", first_day=DAY)
    clock.move_to(cet("2027-01-13 06:00"))
    refused(sweden.limit("SE4", low=5), "A change needs a later gate")
    refused(sweden.demand("SE3", 10, path=f"{row.pk}/change", first_day=NEXT), "A change needs a later gate")
    path = f"limit/{Limit.objects.get().pk}/delete/"
    response = sweden.post(path, post="yes")
    assert Limit.objects.exists()
    saved(sweden.post(path, **offer_in(response)))
    assert not Limit.objects.exists()


def test_nordic_fcr_demand_may_be_revised_until_the_second_gate(sweden, clock):
    clear(auction("nordic-fcr-1"))
    clock.move_to(cet("2027-01-13 17:59"))
    saved(sweden.grid({"SE fcr-n": {0: "230,5"}}, market="nordic-fcr"))
    assert demand_in("SE", "nordic-fcr", "fcr-n")[0] == Decimal("230.5")
    clock.move_to(cet("2027-01-13 18:00"))
    refused(sweden.grid({"SE fcr-n": {0: "1"}}, market="nordic-fcr"), "A change needs a later gate")


def test_a_final_day_is_never_changed(germany):
    clear(auction())
    refused(germany.demand("DE", 1, "fcr-cooperation", "fcr"), "The earliest day to change is 2027-01-15")
    assert germany.grid({"DE fcr": {0: "1"}}, market="fcr-cooperation").status_code == 403
    standing = Demand.objects.get(area__code="DE")
    assert germany.post(f"demand/{standing.pk}/delete/", post="yes").status_code == 403


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"last_day": "2027-01-13"}, "before the first"),
        ({"last_day": "9999-12-31"}, "Choose a day from"),
        ({"start": "08:00"}, "is not a clock time"),
        ({"start": "08:15", "end": "09:00"}, "periods of 60 minutes"),
        ({"start": "09:00", "end": "08:00"}, "not after the start"),
        ({"market": "nordic-fcr", "code": "fcr-n"}, "SE3 is not an area of Nordic FCR"),
    ],
)
def test_a_faulty_row_is_refused(markets, fields, cause):
    refused(Desk("SE").demand("SE3", 5, **fields), cause)
