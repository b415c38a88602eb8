from datetime import date

from marketportal.accounts.models import Company
from marketportal.demo import seed
from marketportal.demo.companies import OWN_BSP
from marketportal.demo.scenarios import SCENARIOS
from marketportal.markets.models import Market
from marketportal.obligations.models import Obligation
from marketportal.obligations.overview import held_on
from marketportal.obligations.unsettled import unsettled
from tests.obligations.nordic import MORNING_BEFORE
from tests.portal import DAY


def test_the_demo_has_a_whole_day_and_something_left_to_do(db, monkeypatch):
    for code in SCENARIOS.keys() - {"nordic-fcr"}:
        monkeypatch.delitem(SCENARIOS, code)
    seed.seed(now=MORNING_BEFORE)

    past = date(2026, 12, 31)
    lines = Obligation.objects.filter(auction__delivery_date=past)
    assert set(lines.values_list("kind", flat=True)) == set(Obligation.Kind)
    assert lines.filter(bid_name__endswith="block").exclude(sek_per_eur=None).exists()
    assert unsettled(Market.objects.get(code="nordic-fcr"), past.replace(day=1), past) == []
    held = held_on(Company.objects.get(code=OWN_BSP), DAY)[0]
    assert held.open_rows("repurchase", MORNING_BEFORE)
