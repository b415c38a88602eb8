"""What an operator has a say in."""

from django.db.models import QuerySet

from marketportal.accounts.models import User
from marketportal.markets.models import Area, Market


def own_markets(operator: User) -> QuerySet[Market]:
    """Those that its TSO takes part in. A market can be listed more than once."""
    markets = Market.objects.all()
    return markets if operator.is_superuser else markets.filter(settings__areas__tso=operator.company)


def takes_part(operator: User, market: Market) -> bool:
    return operator.is_staff and own_markets(operator).filter(pk=market.pk).exists()


def may_limit(operator: User, market: Market, areas: list[Area]) -> bool:
    """On the TSO's own areas, or on the whole of an LFC block that it shares."""
    own = [operator.acts_for(area.tso_id) for area in areas]
    return all(own) or (
        any(own) and any(set(block.areas.all()) == set(areas) for block in market.lfc_blocks.all())
    )
