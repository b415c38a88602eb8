from decimal import Decimal

from tests import portal


def test_bids_become_obligations(markets):
    alpha = portal.bsp()
    portal.prequalify(alpha)
    portal.submit(alpha, portal.entry("a", 10, "20.05", end="08:00"))
    result = portal.clear(portal.auction())
    assert result.bsp_payments == {"alpha": Decimal("401.00")}
    assert [(o.period, o.mw, o.amount) for o in alpha.obligations.order_by("period")] == [
        (0, 10, Decimal("200.50")),
        (1, 10, Decimal("200.50")),
    ]
