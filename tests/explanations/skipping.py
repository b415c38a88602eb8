from marketportal.markets.models import Demand
from tests.portal import DAY, auction, bsp, clear, demand, entry, prequalify, submit


def auction_with_a_skipped_bid(day=DAY):
    """Until 08:00, 10 MW cost 4 x 10 + 6 x 17.77. With alpha's 25 MW at 12 they would cost 193.38 more."""
    Demand.objects.all().delete()
    demand("DE", 10)
    for company in (bsp(), bsp("beta")):
        prequalify(company)
    when = {"end": "08:00", "delivery_date": day}
    submit(bsp(), entry("big", 25, 12, indivisible=True, **when), entry("dear", 5, 90, **when))
    submit(bsp("beta"), entry("secret one", 4, 10, **when), entry("secret two", 33, "17.77", **when))
    clear(auction(day=day))
    return auction(day=day)
