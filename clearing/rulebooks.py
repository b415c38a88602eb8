"""What each rulebook lets a bid or a limit say. The portal checks its input against these."""

from dataclasses import dataclass
from decimal import Decimal

from clearing.case import Rules


@dataclass(frozen=True, kw_only=True)
class Features:
    step_mw: Decimal = Decimal(1)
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


FEATURES: dict[Rules, Features] = {
    "fcr-cooperation": Features(period_minutes=(240,), price_per_hour=False, nested_limits=True),
    "nordic-fcr": Features(step_mw=Decimal("0.1"), divisible=False, blocks=True, minimum_duration=True),
    "nordic-frr": Features(
        blocks=True, minimum_volume=True, links=True, exclusive_groups=True, sub_areas=True, borders=True
    ),
}
