"""France is cheap and reaches its export limit. Belgium is dear, and buys only its core share at home."""

from collections.abc import Iterator
from decimal import Decimal
from random import Random

from marketportal.accounts.models import Company
from marketportal.bids.entry import BidEntry
from marketportal.demo.scenarios.base import Scenario, entry, price_near
from marketportal.markets.models import Area, Auction, Product

# area: (usual price in EUR/MW, usual size of a bid in MW)
_SUPPLY = {
    "AT": (40, 20),
    "BE": (170, 15),
    "CH": (55, 20),
    "CZ": (70, 18),
    "DE": (38, 130),
    "DK1": (36, 5),
    "FR": (12, 190),
    "NL": (52, 30),
    "SI": (50, 4),
}


class Cooperation(Scenario):
    def bids(
        self, auction: Auction, bsp: Company, area: Area, product: Product, dice: Random
    ) -> Iterator[BidEntry]:
        level, size = _SUPPLY.get(area.code, (50, 10))
        for period in auction.periods:
            for step in (1, 2):
                mw = dice.randint(size * 3 // 4, size * 5 // 4)
                yield entry(
                    *(auction, area, product, period, period, f"step {step}"),
                    mw=Decimal(mw),
                    price=price_near(level * (0.6 + 0.3 * step), dice),
                    indivisible=mw <= 25 and dice.random() < 0.2,
                )
