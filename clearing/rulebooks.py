"""What each rulebook lets a bid or a limit say. A case and the portal's input are held to these."""

from dataclasses import dataclass
from decimal import Decimal

from clearing.case import Rules


@dataclass(frozen=True, kw_only=True)
class Features:
    products: tuple[str, ...]
    step_mw: Decimal = Decimal(1)
    largest_indivisible_mw: Decimal | None = None
    period_minutes: tuple[int, ...] = (60, 15)
    price_per_hour: bool = True  # otherwise a price is for the whole period
    divisible: bool = True
    blocks: bool = False
    minimum_duration: bool = False
    minimum_volume: bool = False
    links: bool = False
    exclusive_groups: bool = False
    sub_areas: bool = False
    borders: bool = False
    nested_limits: bool = False  # two limits' areas are apart, or one set lies within the other
    two_auctions: bool = False  # the first may leave demand to the second
    settled_area: str = ""  # where set, TSO-TSO settlement is between this area and exactly one other
    inputs_close_minutes: int = 0  # demand and limits are fixed at least this long before the gate

    def areas_fault(self, codes: list[str]) -> str:
        """Why these areas cannot form the market, or nothing."""
        if self.settled_area and (len(codes) != 2 or self.settled_area not in codes):
            return f"Nordic FCR needs {self.settled_area} and one other area, not {codes}"
        return ""


FEATURES: dict[Rules, Features] = {
    "fcr-cooperation": Features(
        products=("fcr",),
        largest_indivisible_mw=Decimal(25),
        period_minutes=(240,),
        price_per_hour=False,
        nested_limits=True,
    ),
    "nordic-fcr": Features(
        products=("fcr-n", "fcr-d-up", "fcr-d-down"),
        step_mw=Decimal("0.1"),
        divisible=False,
        blocks=True,
        minimum_duration=True,
        two_auctions=True,
        settled_area="DK2",
    ),
    "nordic-frr": Features(
        products=("up", "down"),
        largest_indivisible_mw=Decimal(50),
        inputs_close_minutes=120,
        blocks=True,
        minimum_volume=True,
        links=True,
        exclusive_groups=True,
        sub_areas=True,
        borders=True,
    ),
}
