"""What an operator has a say in."""

from marketportal.accounts.models import User
from marketportal.markets.models import Area, Market


def takes_part(operator: User, market: Market) -> bool:
    return operator.is_staff and (
        operator.is_superuser or market.settings.filter(areas__tso=operator.company).exists()
    )


def may_limit(operator: User, market: Market, areas: list[Area]) -> bool:
    """On the TSO's own areas, or on the whole of an LFC block that it shares."""
    own = [operator.acts_for(area.tso_id) for area in areas]
    return all(own) or (
        any(own) and any(set(block.areas.all()) == set(areas) for block in market.lfc_blocks.all())
    )
