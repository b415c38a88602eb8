"""The Nordic FCR ledger as the settlement formulas see it, and the charges for repurchases."""

from collections import defaultdict
from decimal import Decimal

from django.db.models import QuerySet

from clearing.money import cents
from clearing.nordic_fcr.settlement import Holding, highest_price
from marketportal.accounts.models import Company
from marketportal.audit.recording import audited
from marketportal.obligations.models import Obligation

Slot = tuple[int, int]  # a product's id, and a period


def holdings_of(lines: QuerySet[Obligation]) -> dict[Slot, list[Holding]]:
    """A line that takes MW away has its lot's price, so the sums come out as what is held."""
    holdings = defaultdict(list)
    for product, period, area, volume, price in lines.values_list(
        "product", "period", "area__code", "mw", "bid_price"
    ):
        holdings[product, period].append(Holding(area, volume, price))
    return holdings


def charge(repurchases: QuerySet[Obligation], *, prices_from: QuerySet[Obligation]) -> dict[Company, Decimal]:
    """Set each repurchase to the highest price of these lines. Returns by how much each BSP's charges rose.

    Repurchases from one lot are rounded together, as the second auction's result rounds them.
    """
    highest = {slot: highest_price(holdings) for slot, holdings in holdings_of(prices_from).items()}
    volumes: dict[int | None, Decimal] = defaultdict(Decimal)
    rises: dict[Company, Decimal] = defaultdict(Decimal)
    changed = []
    for line in repurchases.prefetch_related("bsp").order_by("pk"):
        price, before = highest[line.product_id, line.period], volumes[line.lot_id]
        volumes[line.lot_id] += line.mw
        amount = cents(volumes[line.lot_id] * price * line.hours) - cents(before * price * line.hours)
        if (line.price, line.amount) != (price, amount):
            rises[line.bsp] += line.amount - amount
            line.price, line.amount = price, amount
            changed.append(line)
    with audited(Obligation.objects.filter(pk__in=[line.pk for line in changed])):
        Obligation.objects.bulk_update(changed, ["price", "amount"], batch_size=200)
    return dict(rises)
