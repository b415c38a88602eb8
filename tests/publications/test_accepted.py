from datetime import timedelta
from decimal import Decimal

import pytest

from marketportal.markets.models import Demand
from marketportal.publications.accepted import accepted_bids
from marketportal.publications.models import Withholding
from tests import portal
from tests.portal import DAY, NOW, entry, submit


@pytest.fixture
def auction(markets):
    """Both BSPs call a bid "a", and one of them has changed its volume."""
    Demand.objects.all().delete()
    portal.demand("DE", 20)
    portal.demand("BE", 10)
    alpha, beta = portal.bsp(), portal.bsp("beta")
    portal.prequalify(alpha)
    portal.prequalify(beta)
    portal.prequalify(beta, "BE")
    submit(alpha, entry("a", 9, 10), entry("dear", 5, 99))
    submit(alpha, entry("a", 7, 10))
    submit(beta, entry("a", 50, "31.31"), entry("b", 2, 10), entry("c", 10, 90, area="BE"))
    return portal.auction()


def test_accepted_bids_come_once_final_with_their_offered_volume_in_a_neutral_order(auction):
    assert accepted_bids(auction) == []
    portal.clear(auction)
    assert accepted_bids(auction) == [
        ("fcr", 0, 10, "DE", 2, 2),
        ("fcr", 0, 10, "DE", 7, 7),
        ("fcr", 0, Decimal("31.31"), "DE", 50, 18),
        ("fcr", 0, 90, "BE", 10, 3),
    ]
    assert accepted_bids(auction, period=1) == []


def test_a_withholding_covers_its_area_product_and_days_until_it_is_lifted(auction):
    portal.clear(auction)

    def areas_shown(**changes):
        Withholding.objects.all().delete()
        fields = {"product": portal.product(), "first_day": DAY, "last_day": DAY} | changes
        Withholding.objects.create(area=portal.area("BE"), entered_at=NOW, **fields)
        return {bid.area for bid in accepted_bids(auction)}

    assert areas_shown() == {"DE"}
    assert areas_shown(lifted_at=NOW) == {"BE", "DE"}
    assert areas_shown(product=portal.product("afrr", "up")) == {"BE", "DE"}
    assert areas_shown(first_day=DAY + timedelta(1), last_day=DAY + timedelta(9)) == {"BE", "DE"}
    assert areas_shown(first_day=DAY - timedelta(9), last_day=DAY - timedelta(1)) == {"BE", "DE"}
