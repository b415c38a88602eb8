"""Small aFRR days whose benefits are easy to work out. They need the `markets` fixture."""

from django.utils import timezone

from marketportal.reports.assessing import assess
from tests import portal
from tests.crosszonal import frr
from tests.portal import DAY


def zealand(demand=50, local_mw=100, ntc=300, day=DAY, market="afrr", product="up"):
    """DK2 can buy at home for 50, or from SE4 for 10. The border's forecast value is 4 + 1 = 5."""
    frr.ntc_everywhere()
    frr.ntc(ntc)
    frr.prices(day - frr.ONE_DAY, DK2=44)
    return frr.import_to_zealand(market, demand, day, local_mw, product)


def assessed(auction):
    portal.clear(auction)
    assess(auction, clock=timezone.now)
    return auction
