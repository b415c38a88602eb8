import pytest
from django.core.cache import cache

from marketportal.markets.catalogue import install_markets
from tests.portal import NOW


@pytest.fixture
def clock(time_machine):
    """Stands still at NOW, until a test calls `clock.move_to`."""
    time_machine.move_to(NOW, tick=False)
    return time_machine


@pytest.fixture
def markets(db, clock):
    """The four markets with their areas, and one TSO per country whose code is the country's."""
    cache.clear()
    install_markets()
