import pytest

from clearing.joint import clear_jointly
from marketportal.auctions.joint_cases import joint_cases
from marketportal.auctions.models import Run
from marketportal.participants.models import Prequalification
from tabular import InputError
from tests import portal
from tests.crosszonal import frr
from tests.portal import DAY

pytestmark = pytest.mark.usefixtures("markets")


@pytest.fixture
def auctions():
    frr.ntc(100)
    portal.demand("DK2", 20, "afrr", "up", start="00:00", end="01:00")
    portal.demand("DK2", 10, "mfrr", "up", start="00:00", end="01:00")
    frr.offer("afrr", "SE4", 10, 5, end="01:00")
    frr.offer("afrr", "DK2", 10, 10, end="01:00", name="unit", exclusive="unit")
    frr.offer("afrr", "DK2", 10, 11, end="01:00", name="spare")
    frr.offer("mfrr", "DK2", 10, 1, end="01:00", name="unit", exclusive="unit")
    frr.offer("mfrr", "DK2", 10, 40, end="01:00", name="spare")
    return portal.auction("afrr"), portal.auction("mfrr")


def test_mfrr_gets_back_its_bids_and_the_borders(auctions):
    results = [portal.clear(each) for each in auctions]
    frozen = Run.final_of(auctions[1]).case()

    afrr, mfrr = joint_cases(DAY)

    assert afrr == Run.final_of(auctions[0]).case()
    assert [bid.price for bid in frozen.bids] == [40]
    assert sorted(bid.price for bid in mfrr.bids) == [1, 40]
    assert any(border.reserved_mw for border in frozen.borders)
    assert not any(border.reserved_mw for border in mfrr.borders)
    found = clear_jointly(afrr, mfrr)
    assert [found.sequential.afrr, found.sequential.mfrr] == results
    assert found.saving == 10 * (40 - 1) - 10 * (11 - 10)


def test_a_bid_above_the_prequalified_mw_stays_out(auctions):
    portal.clear(auctions[0])
    Prequalification.objects.filter(product__market__code="mfrr").update(mw=5)  # two units
    portal.clear(auctions[1])
    assert [bid.price for bid in joint_cases(DAY)[1].bids] == [40]


def test_both_markets_need_a_result(auctions):
    with pytest.raises(InputError, match="does not have both"):
        joint_cases(DAY.replace(year=2030))
    portal.clear(auctions[0])
    with pytest.raises(InputError, match=r"mFRR.* has no verified result yet"):
        joint_cases(DAY)
