import pytest
from django.contrib import admin
from django.db import connection
from django.forms import model_to_dict
from django.test import Client
from django.test.utils import CaptureQueriesContext

from marketportal.accounts.models import Role
from marketportal.markets.models import Demand, Limit, MarketSettings, SubArea
from tests.markets.desk import ADMIN, Desk, demand_in, refused, saved, text
from tests.portal import DAY, area, auction, bsp, demand, prequalify, signed_in, tso, user

UNOPENED = DAY.replace(day=19)
OWN_PAGES = [
    "demand/grid/",
    "demand/upload/",
    "demand/upload/?template",
    "exchangerate/upload/",
    "notice/gate/",
]


def change_settings(desk, market, areas=None, **changes):
    fields = model_to_dict(MarketSettings.objects.get(market__code=market), exclude=["id"])
    fields["areas"] = [each.pk for each in (map(area, areas.split()) if areas else fields["areas"])]
    return desk.post("marketsettings/add/", **fields | {"valid_from": UNOPENED} | changes)


def test_a_new_tso_and_area_join_in_the_admin_alone(listed):
    desk = Desk("SE", administrator=True)
    saved(
        desk.client.post("/admin/accounts/company/add/", {"kind": "tso", "code": "EE", "name": "TSO Estonia"})
    )
    estonia = Desk("EE")
    saved(estonia.post("area/add/", code="EE", name="Estonia", tso=tso("EE").pk))
    refused(change_settings(estonia, "mfrr", "FI EE"), "takes no part")
    saved(change_settings(Desk("FI"), "mfrr", "FI EE"))
    saved(estonia.grid({"EE up": {0: "12"}}, market="mfrr", day=UNOPENED))
    assert demand_in("EE", "mfrr", day=UNOPENED)[0] == 12
    assert "EE" not in auction("mfrr", UNOPENED.replace(day=18)).areas


@pytest.mark.parametrize(
    ("market", "changes", "cause"),
    [
        ("fcr-cooperation", {"max_indivisible_mw": 26}, "of at most 25 MW"),
        ("afrr", {"max_indivisible_mw": 51}, "of at most 50 MW"),
        ("afrr", {"max_indivisible_mw": None}, "needs a value here"),
        ("afrr", {"min_bid_mw": "0.5"}, "steps of 1 MW"),
        ("afrr", {"period_minutes": 30}, "periods of 60 or 15 minutes"),
        ("afrr", {"inputs_close_minutes": 119}, "at least 120 minutes"),
        ("afrr", {"valid_from": "2027-01-18"}, "The earliest day is 2027-01-19"),
        ("nordic-fcr", {"areas": "DK2 SE FI"}, "needs DK2 and one other area"),
        ("nordic-fcr", {"areas": "SE FI"}, "needs DK2 and one other area"),
    ],
)
def test_settings_keep_to_the_rulebook(listed, market, changes, cause):
    refused(change_settings(Desk("DK"), market, **changes), cause)


def test_an_area_cannot_leave_where_that_makes_limits_clash(sweden):
    saved(sweden.limit("SE1 SE2", low=50))
    saved(sweden.limit("SE1", high=10))
    refused(change_settings(sweden, "afrr", "SE1 SE3"), "contradict each other")


def test_new_settings_start_from_the_present_ones(sweden):
    form = sweden.get(f"marketsettings/add/?like={auction('afrr').settings.pk}").context["adminform"].form
    assert (form["valid_from"].value(), len(form["areas"].value())) == (UNOPENED, 11)


def test_units_are_placed_in_a_sub_area(sweden):
    trader = user(bsp("alpha", "SE"))
    inside, elsewhere = (prequalify(trader.company, code, 10, "mfrr", "up") for code in ("SE3", "SE4"))
    response = sweden.post("subarea/add/", area=area("SE3").pk, code="north")
    path = f"subarea/{SubArea.objects.get().pk}/change/"
    assert response.url.endswith(path)
    refused(sweden.post("subarea/add/", area=area("SE3").pk, code="North"), "has a sub-area with this code")
    refused(sweden.post(path, units=[elsewhere.pk]), "Select a valid choice")
    saved(sweden.post(path, units=[inside.pk]))
    assert "SE3 north" in trader.notifications.get().body
    assert str(inside) in text(Desk("FI").get(path))
    saved(sweden.post(path))
    inside.refresh_from_db()
    assert inside.sub_area is None


def test_others_rows_can_be_read_but_not_changed(sweden):
    finland = Desk("FI")
    saved(sweden.demand("SE3", 5))
    saved(sweden.limit("SE3", 5))
    north = SubArea.objects.create(area=area("SE3"), code="north")
    for row in Demand.objects.latest("pk"), Limit.objects.get(), north, area("SE3"):
        path = f"{row._meta.model_name}/{row.pk}"
        assert finland.get(f"{path}/change/").status_code == 200
        assert finland.post(f"{path}/change/", mw=1).status_code == 403
        assert finland.post(f"{path}/delete/", post="yes").status_code == 403


def test_forged_ids_are_refused(sweden, clock):
    finland, own = Desk("FI"), demand("FI", 5, "afrr", "up", first_day=DAY)
    north = SubArea.objects.create(area=area("SE3"), code="north")
    for response in (
        finland.demand("SE3", 5),
        finland.demand("SE3", 5, path=f"{own.pk}/change"),
        finland.limit("FI", 5, sub_area=north.pk),
        finland.post("subarea/add/", area=area("SE3").pk, code="south"),
        finland.post("area/add/", code="SE5", name="Sweden 5", tso=tso("SE").pk),
    ):
        refused(response, "Select a valid choice")
    offer = {
        "accept_delay": "yes",
        "delay_reason": "None",
        "delay": f"{auction().pk} 2027-01-13T09:00:00+0100",
    }
    assert finland.demand("FI", 6, **offer).status_code == 403
    assert finland.demand("FI", 6, **offer | {"delay": "soon"}).status_code == 400


def test_only_operators_get_in(listed):
    for client in Client(), signed_in(bsp()), signed_in(tso("SE"), Role.FINANCE):
        for path in OWN_PAGES:
            for send in client.get, client.post:
                assert "/admin/login/" in send(f"{ADMIN}/{path}").url


def test_every_page_opens_and_more_rows_cost_no_more_queries(sweden):
    lists = [
        f"{model._meta.model_name}/" for model in admin.site._registry if model._meta.app_label == "markets"
    ]

    def queries():
        with CaptureQueriesContext(connection) as made:
            for path in [*lists, *OWN_PAGES, f"demand/grid/?market=afrr&day={DAY}"]:
                assert sweden.get(path).status_code == 200, path
        return len(made)

    def add(code):
        saved(sweden.grid({f"{code} up": {index: str(index) for index in range(24)}}))
        north = SubArea.objects.create(area=area(code), code="north")
        saved(sweden.limit(code, 5, sub_area=north.pk))

    add("SE1")
    few = queries()
    add("SE2"), add("SE3")
    assert queries() == few
