"""What BSPs hold, and how much room their prequalification leaves."""

from collections import defaultdict
from collections.abc import Sequence
from decimal import Decimal

from marketportal.accounts.models import Company
from marketportal.markets.models import Auction
from marketportal.obligations.models import Obligation
from marketportal.participants.prequalification import Place, prequalified_mw


class Room:
    """Prequalified MW and obligations in the auction's market on its delivery day."""

    def __init__(self, auction: Auction, bsps: Sequence[Company] | None = None) -> None:
        self.prequalified = prequalified_mw(auction.market, auction.delivery_date, bsps)
        self._held: dict[tuple[Place, int], Decimal] = defaultdict(Decimal)
        lines = Obligation.objects.filter(
            auction__series__market=auction.market, auction__delivery_date=auction.delivery_date
        )
        if bsps is not None:
            lines = lines.filter(bsp__in=bsps)
        for bsp, product, area, sub_area, period, mw in lines.values_list(
            "bsp__code", "product__code", "area__code", "sub_area__code", "period", "mw"
        ):
            for place in Place(bsp, product, area, sub_area or "").enclosing():
                self._held[place, period] += mw

    def held_mw(self, place: Place, period: int) -> Decimal:
        return self._held.get((place, period), Decimal(0))

    def spare_mw(self, place: Place, period: int) -> Decimal:
        return max(Decimal(0), self.prequalified.get(place, Decimal(0)) - self.held_mw(place, period))
