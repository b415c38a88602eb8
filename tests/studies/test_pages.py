import pytest
from django.urls import reverse

from marketportal.accounts.models import Role
from marketportal.studies.models import Study
from marketportal.studies.what_if.changes import changes_of
from tests import portal
from tests.crosszonal.frr import operator
from tests.studies import desk

pytestmark = pytest.mark.usefixtures("markets")
WHAT_IF = reverse("admin:studies_study_what-if") + "?markets=afrr%2Bmfrr"
ALL_DAY = {"start": "00:00", "end": "24:00"}


def posted(*changes, **more):
    fields = {
        f"{place}-{name}": value
        for place, (_, values) in enumerate(changes)
        for name, value in (ALL_DAY | values).items()
    }
    return {"first_day": "2027-01-14", "what": [what for what, _ in changes]} | fields | more


def page_of(study):
    return reverse("admin:studies_study_change", args=[study.pk])


def test_several_changes_go_from_the_form_to_the_page_and_back():
    desk.shared_border_day()
    portal.area("DK2").sub_areas.create(code="isle")
    client = operator()
    changes = posted(
        (
            "demand",
            {"area": "DK2", "product": "up", "how": "percent", "amount": "-10", "start": "8", "end": "0"},
        ),
        ("limit", {"areas": ["DK2"], "sub_area": "DK2 isle", "bound": "max_mw", "how": "set", "amount": "5"}),
        ("border", {"border": "SE4 DK2", "figure": "ntc_mw", "how": "add", "amount": "100"}),
        ("bsp", {"bsp": "home"}),
        name="=1+1 <b>",
    )
    client.post(WHAT_IF, changes)
    study = desk.finish(Study.objects.get())
    assert list(map(str, changes_of(study))) == [
        "Demand for up in DK2 falls by 10 %, 08:00–24:00.",
        "The maximum of each product in DK2 isle is set to 5 MW, all day.",
        "The NTC of SE4 → DK2 rises by 100 MW, all day.",
        "The BSP home makes no bids.",
    ]
    text = client.get(page_of(study), {"detail": "nonsense"}).text
    assert "The cost would fall by 419.20 EUR" in text  # 18 MW are imported at 10.10
    assert "=1+1 &lt;b&gt;" in text
    book = client.get(reverse("admin:study_workbook", args=[study.pk])).content
    assert "Study" in desk.sheets(book)["About"]

    again = client.get(f"{WHAT_IF}&like={study.pk}").context["rows"]
    assert [what for what, _ in again] == changes["what"]
    assert (again[1][1]["sub_area"].value(), again[2][1]["border"].value()) == ("DK2 isle", "SE4 DK2")


def test_bad_input_names_its_cause_and_starts_nothing():
    client = operator()
    for data, cause in [
        (posted(), "from 1 to 20 changes"),
        (posted(*[("demand", {"how": "add", "amount": "1"})] * 21), "from 1 to 20 changes"),
        (posted(("demand", {"how": "add"})), "Enter a number"),
        (posted(("demand", {"how": "add", "amount": "NaN"})), "Enter a number"),
        (posted(("demand", {"how": "add", "amount": "1.5"})), "in steps of 1 MW"),
        (posted(("demand", {"how": "set", "amount": "-1"})), "Enter from 0"),
        (posted(("demand", {"how": "percent", "amount": "-101"})), "from -100"),
        (posted(("demand", {"how": "add", "amount": "1", "start": "25:00"})), "is not a clock time"),
        (posted(("demand", {"how": "add", "amount": "1", "start": "9", "end": "8"})), "not after the start"),
        (posted(("demand", {"how": "add", "amount": "1", "area": "AT"})), "Select a valid choice"),
        (posted(("demand", {"how": "add", "amount": "1"})), "None of these days has a final result"),
        (posted(("demand", {"how": "add", "amount": "1"}), last_day="9999-12-31"), "at most 31 days"),
    ]:
        assert cause in client.post(WHAT_IF, data).text
    assert not Study.objects.exists()


def test_a_study_is_for_the_operators_of_all_its_markets():
    desk.shared_border_day()
    study = desk.finish(desk.start("monitoring", "afrr mfrr"))
    paths = [page_of(study), reverse("admin:study_workbook", args=[study.pk])]
    norway = operator("NO")  # in aFRR, but not in mFRR
    outsiders = [portal.signed_in(portal.bsp("home", "DK")), portal.signed_in(portal.tso("DK"), Role.FINANCE)]
    for client, status in [(operator("SE"), 200), (norway, 404), *((each, 302) for each in outsiders)]:
        assert [client.get(path).status_code for path in paths] == [status, status]
    assert str(study) not in norway.get(reverse("admin:studies_study_changelist")).text
    assert norway.post(WHAT_IF, posted(("bsp", {"bsp": "home"}))).status_code == 404
    assert "does not take part" in norway.post(reverse("admin:studies_study_joint"), posted()).text
    assert norway.post(reverse("admin:studies_study_monitoring"), posted()).status_code == 302
    assert [market.code for market in Study.objects.first().markets.all()] == ["afrr"]


@pytest.mark.parametrize("kind", ["monitoring", "joint"])
def test_auctions_without_bids_or_demand_can_be_studied(kind):
    desk.clear("afrr", "mfrr")
    study = desk.finish(desk.start(kind, "afrr mfrr"))
    assert "Download the workbook" in operator().get(page_of(study)).text


def test_the_page_shows_progress_and_cancels():
    desk.cooperation_day()
    study, client = desk.start("monitoring", "fcr-cooperation"), operator()
    assert "0 of 1 day done" in client.get(page_of(study)).text
    cancel = reverse("admin:cancel_study", args=[study.pk])
    assert client.get(cancel).status_code == 405
    assert "The study is cancelled" in client.post(cancel, follow=True).text
    assert client.get(reverse("admin:study_workbook", args=[study.pk])).status_code == 404
