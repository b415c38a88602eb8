import pytest
from django.db import IntegrityError, transaction
from django.urls import reverse

from marketportal.accounts.models import Role
from marketportal.audit.models import Change
from marketportal.markets.models import LfcBlock, SubArea
from tests import portal


@pytest.fixture
def operator(markets):
    return portal.signed_in(portal.tso("SE"), Role.OPERATOR)


def test_adding_changing_and_deleting_are_logged_with_who_when_before_and_after(operator):
    area = portal.area("SE3")
    operator.post(
        reverse("admin:markets_subarea_add"), {"area": area.pk, "code": "west", "description": "Old"}
    )
    pk = SubArea.objects.get().pk
    operator.post(reverse("admin:markets_subarea_change", args=[pk]), {"description": "<b>New</b>"})
    operator.post(reverse("admin:markets_subarea_delete", args=[pk]), {"post": "yes"})
    row = {"area": f"SE3 (#{area.pk})", "code": "west"}
    assert [(each.action, each.before, each.after) for each in Change.objects.order_by("pk")] == [
        ("added", {}, row | {"description": "Old"}),
        ("changed", {"description": "Old"}, {"description": "<b>New</b>"}),
        ("deleted", row | {"description": "<b>New</b>"}, {}),
    ]
    assert {(each.who, each.at) for each in Change.objects.all()} == {
        ("operator@se.example, TSO Sweden", portal.NOW)
    }
    assert "Old → &lt;b&gt;New&lt;/b&gt;" in operator.get(reverse("admin:audit_change_changelist")).text


def test_a_change_of_a_set_is_logged(operator):
    user = portal.user(portal.tso("SE"), Role.OPERATOR)
    user.is_superuser = True
    user.save()
    block = LfcBlock.objects.get(name="DE + DK1")
    form = {
        "market": block.market_id,
        "name": block.name,
        "areas": [portal.area("DE").pk],
        "has_core_share": "on",
    }
    operator.post(reverse("admin:markets_lfcblock_change", args=[block.pk]), form)
    assert [(each.before, each.after) for each in Change.objects.all()] == [
        ({"areas": ["DE", "DK1"]}, {"areas": ["DE"]})
    ]


def test_nobody_can_edit_the_log(operator):
    operator.post(reverse("admin:markets_subarea_add"), {"area": portal.area("SE3").pk, "code": "west"})
    change = Change.objects.get()
    for page in ("change", "delete"):
        assert (
            operator.post(
                reverse(f"admin:audit_change_{page}", args=[change.pk]), {"post": "yes"}
            ).status_code
            == 403
        )
    for attempt in (lambda: Change.objects.update(who="another"), Change.objects.all().delete):
        with pytest.raises(IntegrityError, match="never edited"), transaction.atomic():
            attempt()
    assert Change.objects.get().who == change.who
