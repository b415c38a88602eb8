"""An LFC block's limits where its TSOs have set none [Regulation (EU) 2017/1485, Annex VI]."""

from decimal import Decimal
from math import ceil, floor

_SHARE = Decimal("0.3")
_LEAST_EXPORT_MW = 100


def default_limits(demand_mw: Decimal, *, core_share: bool) -> tuple[Decimal, Decimal]:
    """The least and the most MW that may be accepted in a block with this demand."""
    share_mw = demand_mw * _SHARE
    return Decimal(ceil(share_mw) if core_share else 0), demand_mw + max(_LEAST_EXPORT_MW, floor(share_mw))
