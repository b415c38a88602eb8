"""One delivery day from bid to invoice, under each settlement rule.

FCR-N from 08:00 to 10:00. The demand is 12 MW in DK2 and 28 MW in SE.
Alpha and Beta are Danish, and Sigma is Swedish.

First auction. The second is expected to offer 10 MW at 25, so Beta's 10 MW at 27 lose. In both hours it buys
    Alpha  8 MW at 10, and 2 MW at 15
    Sigma  a block of 20 MW at 230.50 SEK, which at 11.5 SEK per EUR is 20.04: the marginal price
Alpha repurchases 3 MW at 08:00 (its 2 MW at 15, and 1 MW at 10), and transfers 4 MW at 09:00 to Beta.

Second auction.
    08:00  13 MW are missing: Sigma 10 MW at 22, and Beta 3 MW at 30. The marginal price is 30.
    09:00  10 MW are missing: Sigma 10 MW at 22. The marginal price is 22.

Delivery day. Alpha cannot deliver 2 MW at 09:00. Sigma offers them at 50 and Beta at 60. Sigma wins.
    08:00  the highest price is 30. DK2 holds 7 + 3 = 10 MW, and SE 30 MW.
    09:00  the highest price is 50. DK2 holds 4 + 4 = 8 MW, and SE 32 MW.
"""

from collections import defaultdict
from datetime import date, timedelta
from decimal import Decimal

from marketportal.auctions.expected_cost import overwrite_curve
from marketportal.auctions.models import Run
from marketportal.auctions.procedures import procedure_of
from marketportal.markets.models import ExchangeRate
from marketportal.obligations.repurchases import repurchase
from marketportal.obligations.unsettled import unsettled
from settlement.drafting import draft_month
from tests import portal
from tests.obligations import nordic
from tests.obligations.nordic import FIRST, SECOND, at, order


def play(day):
    """Returns the second auction's result, and each invoice's sum of each kind of line."""
    alpha, beta, sigma = nordic.bsp("alpha"), nordic.bsp("beta"), nordic.bsp("sigma", "SE")
    first, second = portal.auction(FIRST, day), portal.auction(SECOND, day)
    early, between = at("12:00", day, -5), at("09:00", day, -1)
    nordic.demand("DK2", 12)
    nordic.demand("SE", 28)
    ExchangeRate.objects.create(day=early.date(), sek_per_eur=Decimal("11.5"), stored_at=early)
    curve = {
        "product": first.products["fcr-n"],
        "periods": range(8, 10),
        "steps": [(Decimal(10), Decimal(25))],
    }
    overwrite_curve(first, **curve, reason="Test", by=nordic.operator(), now=early)

    nordic.bid(alpha, FIRST, "cheap", 8, 10, day=day)
    nordic.bid(alpha, FIRST, "dear", 2, 15, day=day)
    nordic.bid(beta, FIRST, "too dear", 10, 27, day=day)
    nordic.bid(sigma, FIRST, "block", 20, "230.50", day=day, currency="SEK", block=True, min_hours=Decimal(2))
    nordic.clear(FIRST, day)
    repurchase(order(alpha, 3, "08:00", "09:00", day), now=between)
    nordic.transferred(order(alpha, 4, "09:00", "10:00", day), beta, now=between, disclose_price=True)

    nordic.bid(sigma, SECOND, "late", 10, 22, day=day)
    nordic.bid(beta, SECOND, "late", 3, 30, day=day)
    result = portal.clear(second)
    assert procedure_of(second).tso_lines(second) == result.tso_lines
    assert result.repurchase_charges == {"alpha": Decimal(90)}

    call = nordic.open_call(order(alpha, 2, "09:00", "10:00", day), now=at("05:00", day))
    nordic.offer(call, beta, 2, 60, "09:00", "10:00")
    nordic.offer(call, sigma, 2, 50, "09:00", "10:00")
    assert len(unsettled(first.market, day, day)) == 1
    nordic.close(call)
    assert unsettled(first.market, day, day) == []
    assert Run.final_of(second).result() == result

    invoices = {}
    for invoice in draft_month(first.market, day.replace(day=1), now=early + timedelta(60)):
        sums = defaultdict(Decimal, net=invoice.net)
        for line in invoice.lines:
            sums[line.kind] += line.amount
        invoices[invoice.supplier.code, invoice.customer.code] = {
            kind: str(sum) for kind, sum in sums.items()
        }
    return result, invoices


def test_paid_as_cleared_from_the_first_of_february_2024(markets):
    result, invoices = play(date(2024, 2, 1))

    # As the second auction ends, DK2 lacks 2 MW in each hour: 2 x 30 + 2 x 22.
    assert result.tso_net == {"DK": -104, "SE": 104}
    assert invoices == {
        ("alpha", "DK"): {
            "award": "400.80",  # 10 MW x 20.04 x 2 h
            "transfer_out": "-80.16",  # 4 x 20.04
            "repurchase": "-190.00",  # 3 x 30 + 2 x 50
            "net": "130.64",
        },
        ("beta", "DK"): {"award": "90.00", "transfer_in": "80.16", "net": "170.16"},  # 3 x 30
        ("sigma", "SE"): {
            "award": "1321.60",  # 20 x 20.04 x 2 + 10 x 30 + 10 x 22
            "direct_purchase": "100.00",  # 2 x 50
            "net": "1421.60",
        },
        ("SE", "DK"): {"exchange": "260.00", "net": "260.00"},  # 2 x 30 + 4 x 50
    }


def test_paid_as_bid_until_the_last_of_january_2024(markets):
    _, invoices = play(date(2024, 1, 31))

    # The transfer takes Alpha's lowest-paid MW, at 10. The delivery-day repurchase takes its dearest, at 15.
    # What is left in DK2 is 7 MW at 10 and 3 MW at 30 (160, on average 16), and then 8 MW at 10 (80).
    assert invoices == {
        ("alpha", "DK"): {
            "award_as_bid": "220.00",  # (8 x 10 + 2 x 15) x 2 h
            "transfer_out": "-40.00",  # 4 x 10
            "repurchase": "-190.00",  # 3 x 30 + 2 x 50
            "net": "-10.00",
        },
        ("beta", "DK"): {"award_as_bid": "90.00", "transfer_in": "40.00", "net": "130.00"},
        ("sigma", "SE"): {
            "award_as_bid": "1241.60",  # (20 x 20.04 + 10 x 22) x 2 h
            "direct_purchase": "100.00",
            "net": "1341.60",
        },
        ("SE", "DK"): {
            "sum_a": "960.00",  # 12 x 30 + 12 x 50
            "sum_b": "-460.00",  # (30 - 16) x 10 + (50 - 10) x 8
            "sum_c": "-240.00",  # 160 + 80
            "net": "260.00",
        },
    }
